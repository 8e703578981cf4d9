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
/** The keyword before a string, or after SET where it is no variable and neither a parameter nor CHANGE follows. */
const KEYWORD =
  /(?<![\w.$?:'"`/#-])PASSWORD(?=\s*['"])|\b(?:SET|PLAINTEXT|ENCRYPTED)\s+PASSWORD\b(?!\s*[:+[.]|\s*=\s*[^\s'"]|\s+CHANGE\s|\s+(?:FROM\s+\$\w+\s+TO\s+)?\$)/gi;
/** A string or a name in backticks, or else a comment. */
const QUOTED_OR_COMMENT =
  /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|(\/\*[^]*?\*\/|\/\/[^\r\n]*)/g;

/** The text with spaces in place of its comments. */
function uncommented(text: string): string {
  return text.replace(QUOTED_OR_COMMENT, (all, comment) =>
    comment ? " ".repeat(all.length) : all,
  );
}

/** Where in a text a password may begin, or its length. One in a comment counts too. */
function startOfSecret(text: string): number {
  const matches = [text, uncommented(text)].flatMap((it) => [
    ...it.matchAll(ON_USER),
    ...it.matchAll(KEYWORD),
  ]);
  const ends = matches.map((match) => match.index + match[0].length);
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
    uncommented(text.slice(0, place)).slice(-500),
  );
}
