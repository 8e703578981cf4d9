// What the routes under /console/ take and give. gateway/src/server/console/ is the other side.

export const LANGUAGES = { dgql: "DGQL", sparql: "SPARQL", cypher: "Cypher" } as const;
export type Language = keyof typeof LANGUAGES;

/** Without a language, the server tells it from the text. */
export interface Query {
  query: string;
  language: Language | null;
}

/** A query with all that it is run with. */
export interface Asked extends Query {
  database: string | null;
  /** An object, in JSON. */
  parameters: string;
}

export interface Session {
  /** Null for a client that has given no password. */
  user: string | null;
  roles: string[];
  canLogIn: boolean;
  canChangePassword: boolean;
  mustChangePassword: boolean;
  canImport: boolean;
  home: string | null;
  databases: { name: string; canWrite: boolean }[];
}

export type Mode = "run" | "explain" | "count";
export type Format = "spreadsheet" | "csv" | "tsv" | "json" | "turtle";

export interface Fault {
  message: string;
  /** In bytes of UTF-8. */
  span: [number, number] | null;
}

export interface Checked {
  language: Language;
  fault: Fault | null;
}

export type Cell =
  null | [kind: "text" | "number" | "literal" | "name" | "compound", text: string, note?: string];

export interface Step {
  depth: number;
  text: string;
  estimated: number | null;
  actual: number | null;
  /** Its own time, without that of the steps that are part of it. */
  milliseconds: number | null;
}

export interface Summary {
  language: Language;
  /** The one that it has run on, which USE may have chosen. */
  database: string;
  columns: string[];
  /** Null if the query was stopped after the rows that are shown. */
  total: number | null;
  milliseconds: number;
  isGraph: boolean;
  isExplained: boolean;
  /** The counters that are not zero, if the query writes. */
  changes: Record<string, number> | null;
  /** The downloads of a write, which must not run again. */
  files: Partial<Record<Format, string>>;
  warnings: string[];
  plan: Step[];
  picture: Picture;
}

export interface Reply {
  rows: Cell[][];
  summary: Summary | { fault: Fault };
}

export interface Drawn {
  key: string;
  /**
   * A CONSTRUCT also gives an `attribute`, which is a stored label or property drawn as an edge; the
   * `name` of a label, type, key or graph; and what is `made`, which the store does not have.
   */
  kind: "stored" | "value" | "attribute" | "name" | "made";
  name: string;
  caption: string;
}

export interface DrawnNode extends Drawn {
  label?: string | null;
  value?: Cell;
}

/** An end is the key of a node or of another edge. */
export interface DrawnEdge extends Drawn {
  source: string;
  target: string;
  bearsEdges: boolean;
  /** Whether it is drawn although the answer does not show that it has matched. */
  isContext: boolean;
}

export interface Picture {
  nodes: DrawnNode[];
  edges: DrawnEdge[];
  isPartial: boolean;
}

export interface Hit extends DrawnNode {
  /** The name that has matched, unless it is the node's own or an index has found the node. */
  matched: string | null;
}

export interface Found {
  /** The best come first. */
  hits: Hit[];
  hasMore: boolean;
  /** Whether there are names in which only a full-text index would find a word. */
  needsIndex: boolean;
}

export interface Property {
  key: string;
  /** The first of them. */
  values: Cell[];
  count: number;
}

export interface Details {
  labels: string[];
  properties: Property[];
  hasMoreProperties: boolean;
  outgoing: number;
  incoming: number;
  /** Whether there is another page of neighbours. */
  hasMore: boolean;
  picture: Picture;
}

/** A name in its shortest form, and as each language spells it. */
export type Name = Record<"name" | Language, string>;
export type Counted = Name & { count: number };
export type Label = Counted & { sample?: { isNamed: boolean; keys: Name[] } };
export type EdgeType = Counted & {
  /** At most so many of its edges join two nodes. */
  betweenNodes: number;
  isOnEdges: boolean;
  hasValues: boolean;
  sampleSource: Name | null;
};

/** The commonest come first. */
export interface Listed<T> {
  entries: T[];
  isPartial: boolean;
}

/** A row of SHOW INDEXES, or of SHOW CONSTRAINTS, which has no state. */
export interface Rule {
  name: string;
  type: string;
  entityType: "NODE" | "RELATIONSHIP";
  labelsOrTypes: string[] | null;
  properties: string[] | null;
  state?: string;
  populationPercent?: number;
}

export interface Schema {
  version: string;
  /** Whether there are edges that SPARQL sees only within a GRAPH. */
  hasEdgesInGraphs: boolean;
  nodes: number;
  edges: number;
  graphs: number;
  namespace: string;
  prefixes: [name: string, iri: string][];
  /** What each language can call, as it writes the names. */
  catalogue: Record<Language, { functions: string[]; procedures: string[] }>;
  labels: Listed<Label>;
  types: Listed<EdgeType>;
  keys: Listed<Counted>;
  indexes: Rule[];
  constraints: Rule[];
}

// An import's shapes are those of /import, and docs/importing.md explains them.

export interface ColumnPreview {
  name: string;
  role: "id" | "source" | "target" | "labels" | "type" | "property" | "ignored";
  type: string | null;
}

export interface TablePreview {
  kind: "nodes" | "edges";
  labels: string[];
  fallback: string | null;
  columns: ColumnPreview[];
  rows: (string | null)[][];
  faults: string[];
}

export interface FilePreview {
  name: string;
  format: string | null;
  isPartial: boolean;
  table: TablePreview | null;
  warnings: string[];
  notes: string[];
}

export interface Preview {
  files: FilePreview[];
  maxUpload: number;
}

export interface Progress {
  phase: string;
  done?: number;
  total?: number | null;
}

export interface ImportReport {
  nodes: number;
  edges: number;
  labels: number;
  properties: number;
  skipped: number;
  warnings: string[];
  notes: string[];
  milliseconds: number;
}

export type ImportLine =
  | { progress: Progress & { id: number } }
  | { reject: object }
  | { report: ImportReport }
  | { error: { message: string } };
