// Names where there is little room.

/** The last part of a name that is a full IRI, which is the part that tells it from others. */
export function brief(name: string): string {
  return /^<[^\s>]*[/#]([^\s/#>]+)\/?>$/.exec(name)?.[1] ?? name;
}
