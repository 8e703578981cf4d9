// Keeps the password of a statement out of all that outlasts the page.
//
// A text is saved at each key, so it may be unfinished or mistyped. So nothing looks for where a password
// ends: the text is cut where one may begin.

const NAME = String.raw`(?:\$?[\p{L}\p{N}_.@-]+|\$?${"`[^`]*`"})`;
const HARMLESS = String.raw`IF|NOT|EXISTS|SET|REMOVE|STATUS|ACTIVE|SUSPENDED|CHANGE|REQUIRED|PLAINTEXT|ENCRYPTED|PASSWORD|FROM|TO|HOME\s+DATABASE(?:\s+${NAME})?|\$\w+`;
/** A statement on a user, for as long as it has only keywords and parameters. */
const ON_USER = new RegExp(
  String.raw`(?<![\w:.$?])(?:CREATE|ALTER)\s+(?:OR\s+REPLACE\s+)?(?:CURRENT\s+USER\b|USER\b(?!\s*=)(?:\s+${NAME})?)(?:\s+(?:${HARMLESS})(?![^\s;]))*`,
  "giu",
);
/** The keyword, where it is no key, label or variable, and neither a parameter nor CHANGE follows. */
const KEYWORD =
  /(?<![\w.$?:'"`/#-])PASSWORD\b(?!\s*[:=,.)}\]]|\s+CHANGE\s|\s+(?:FROM\s+\$\w+\s+TO\s+)?\$)/gi;

/** Where in a text a password may begin, or its length. */
function startOfSecret(text: string): number {
  const ends = [...text.matchAll(ON_USER)].map((match) => match.index + match[0].length);
  KEYWORD.lastIndex = text.search(/\b(?:SET|USER)\b|$/i);
  if (KEYWORD.test(text)) ends.push(KEYWORD.lastIndex);
  const isAtEnd = (end: number) => ["", ";"].includes(text.slice(end).trim());
  return ends.reduce((first, end) => (end < first && !isAtEnd(end) ? end : first), text.length);
}

/** The text as it may be kept. What is cut is not valid, so running it again sets no wrong password. */
export function withoutSecrets(text: string): string {
  const start = startOfSecret(text);
  return start === text.length ? text : `${text.slice(0, start)} …`;
}

/** Whether the parameter at some place in a text is to be typed unseen. */
export function isSecret(text: string, place: number): boolean {
  return /\bPASSWORD\s+(?:FROM\s+(?:\S+\s+TO\s+)?)?$/i.test(
    text.slice(Math.max(0, place - 500), place),
  );
}
