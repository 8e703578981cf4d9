// Untangles a small drawing by simulated annealing, after Davidson and Harel.
//
// Forces know nothing of crossings, of captions, or of joints that should lie on straight lines. Here
// each of those has a cost, and one point at a time is moved at random to lower the sum.

export interface Place {
  x: number;
  y: number;
}

export interface Point extends Place {
  /** With its caption. */
  width: number;
}

export interface Line {
  from: Point;
  to: Point;
  hasCaption: boolean;
}

export interface Drawing {
  points: Point[];
  lines: Line[];
  /** The source, the joint and the target of each edge that has a joint. */
  bends: [Point, Point, Point][];
  /** The window's width over its height. */
  aspect: number;
}

/** In pixels. */
const LENGTH = 140;
const HEIGHT = 64;
const CLEARANCE = 36;
/** Each point is moved so many times, unless the moves would look at more pairs than so many. */
const MOST_ROUNDS = 1000;
const MOST_PAIRS = 12e6;

function distance(a: Place, b: Place): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
}

/** Its sign tells which side of a line a place is on. */
function side({ from, to }: Line, { x, y }: Place): number {
  return (y - from.y) * (to.x - from.x) - (x - from.x) * (to.y - from.y);
}

function costOfPassing({ from, to }: Line, point: Point): number {
  if (point === from || point === to) return 0;
  const dx = to.x - from.x;
  const dy = to.y - from.y;
  const along = Math.max(
    0,
    Math.min(1, ((point.x - from.x) * dx + (point.y - from.y) * dy) / (dx * dx + dy * dy || 1)),
  );
  const gap = Math.sqrt(
    (from.x + along * dx - point.x) ** 2 + (from.y + along * dy - point.y) ** 2,
  );
  return 4 * Math.max(0, 1 - gap / CLEARANCE);
}

function costOfMeeting(a: Line, b: Line): number {
  const crosses = side(a, b.from) * side(a, b.to) < 0 && side(b, a.from) * side(b, a.to) < 0;
  if (!a.hasCaption || !b.hasCaption) return crosses ? 0.7 : 0;
  const dx = a.from.x + a.to.x - b.from.x - b.to.x;
  const dy = a.from.y + a.to.y - b.from.y - b.to.y;
  return (
    (crosses ? 0.7 : 0) + 1.5 * Math.max(0, 1 - Math.sqrt(dx * dx + dy * dy) / (3 * CLEARANCE))
  );
}

function costOfNearness(a: Point, b: Point): number {
  const gap = Math.max(
    Math.abs(a.x - b.x) / ((a.width + b.width) / 2 + 20),
    Math.abs(a.y - b.y) / HEIGHT,
  );
  return 10 * Math.max(0, 1 - gap) + 0.3 / (1 + gap * gap);
}

/** What measures the part of the cost that depends on where one point is. */
function meter(
  point: Point,
  { points, lines, bends, aspect }: Drawing,
  centre: Place,
): () => number {
  const own = lines.filter((line) => line.from === point || line.to === point);
  const bent = bends.filter((bend) => bend.includes(point));
  return () => {
    let cost =
      (((point.x - centre.x) / aspect) ** 2 + (point.y - centre.y) ** 2) / (2 * LENGTH) ** 2;
    for (const other of points) cost += other === point ? 0 : costOfNearness(point, other);
    for (const line of lines) cost += costOfPassing(line, point);
    for (const line of own) {
      cost +=
        0.6 * (distance(line.from, line.to) / LENGTH - 1) ** 2 +
        Math.max(0, 4 - (5 * distance(line.from, line.to)) / LENGTH);
      for (const other of points) cost += costOfPassing(line, other);
      for (const other of lines) cost += other === line ? 0 : costOfMeeting(line, other);
    }
    for (const [from, joint, to] of bent)
      cost += (distance(from, joint) + distance(joint, to) - distance(from, to)) / 40;
    return cost;
  };
}

/** Moves the points. With a `heat` of 0 they stay close, and with 1 the drawing may change altogether. */
export function anneal(drawing: Drawing, heat: number): void {
  const { points, lines } = drawing;
  const mean = (axis: keyof Place) =>
    points.reduce((sum, point) => sum + point[axis], 0) / points.length;
  const centre = { x: mean("x"), y: mean("y") };
  const meters = points.map((point) => ({ point, measure: meter(point, drawing, centre) }));
  const rounds = Math.min(MOST_ROUNDS, MOST_PAIRS / (4 * (points.length + lines.length) ** 2));
  for (let round = 0; round < rounds; round++) {
    const left = (1 - round / rounds) ** 2;
    const reach = 8 + LENGTH * left * (1 + 3 * heat);
    for (const { point, measure } of meters) {
      const { x, y } = point;
      const bearable = measure() - heat * left * Math.log(Math.random());
      point.x += (Math.random() - 0.5) * reach;
      point.y += (Math.random() - 0.5) * reach;
      if (measure() > bearable) Object.assign(point, { x, y });
    }
  }
}
