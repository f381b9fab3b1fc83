import type { Diagnostic, Span } from './diagnostic.js';

interface Piece {
  line: number;
  /** As it is shown. */
  source: string;
  /** Where this piece starts in the joined text. */
  offset: number;
}

/** One directive: a line of the file, joined with those that continue it. */
export interface Line {
  text: string;
  pieces: [Piece, ...Piece[]];
}

export function splitLines(text: string): Line[] {
  const lines: Line[] = [];
  let open: Line | undefined;
  const unix = text.replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)));
  for (const [index, source] of unix.split('\n').entries()) {
    if (!open && /^\s*(#|$)/.test(source)) continue;
    const piece = { line: index + 1, source: withoutPassword(source), offset: open?.text.length ?? 0 };
    const line: Line = open ?? { text: '', pieces: [piece] };
    if (open) open.pieces.push(piece);
    else lines.push(line);
    const trimmed = source.trimEnd();
    open = endsInEscape(trimmed) ? line : undefined;
    line.text += open ? trimmed.slice(0, -1) : source;
  }
  return lines;
}

/** A Redis URL may hold one. */
function withoutPassword(source: string): string {
  const [start, end] = [source.indexOf('://') + 3, source.lastIndexOf('@')];
  return start < 3 || end < start ? source : source.slice(0, start) + '*'.repeat(end - start) + source.slice(end);
}

/** `\\` at the end is the shell's escaped backslash, not a continuation. */
function endsInEscape(text: string): boolean {
  let count = 0;
  while (text[text.length - 1 - count] === '\\') count++;
  return count % 2 === 1;
}

export function locate(line: Line, span: Span): Pick<Diagnostic, 'line' | 'column' | 'length' | 'source'> {
  const piece = line.pieces.findLast(({ offset }) => offset <= span.offset) ?? line.pieces[0];
  const index = span.offset - piece.offset;
  const length = Math.max(1, Math.min(span.text.length, piece.source.length - index));
  return { line: piece.line, column: index + 1, length, source: piece.source };
}
