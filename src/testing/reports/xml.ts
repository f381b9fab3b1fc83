export type XmlToken =
  | { kind: 'open'; name: string; attributes: Record<string, string> }
  | { kind: 'close'; name: string }
  | { kind: 'text' | 'comment'; text: string };

const TOKEN =
  /([^<]+)|<!--([\s\S]*?)-->|<!\[CDATA\[([\s\S]*?)\]\]>|<(?:\?|!DOCTYPE)[^>]*>|<(\/?)([\w:.-]+)((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(\/?)>/y;
const ATTRIBUTE = /([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const CONTROL = /\p{Cc}/u;
/** Of an attribute's start, and of a text's end, where its stack trace is. */
export const KEPT_CHARACTERS = 16 * 1024;
const PIECE_BYTES = 256 * 1024;

/**
 * The tokens of a document of any size. `read` gives about that many more bytes as text, and undefined at the end.
 * An XML parser would refuse many reports, since runners put colour codes, `]]>` and `--` where XML forbids them.
 */
export function* tokensOf(read: (bytes: number) => string | undefined): Generator<XmlToken> {
  let text = '';
  // A token that is longer than a piece doubles the next one.
  for (let piece = read(PIECE_BYTES); piece !== undefined; piece = read(PIECE_BYTES + text.length)) {
    text += piece;
    let at = 0;
    for (;;) {
      TOKEN.lastIndex = at;
      const match = TOKEN.exec(text);
      if (!match) break;
      at = TOKEN.lastIndex;
      const [, plain, comment, data, isClosing, name, attributes = '', isEmpty] = match;
      if (plain ?? data) yield { kind: 'text', text: data ?? decode(plain?.slice(-KEPT_CHARACTERS) ?? '') };
      if (comment) yield { kind: 'comment', text: comment };
      if (name && !isClosing) yield { kind: 'open', name, attributes: attributesIn(attributes) };
      if (name && (isClosing || isEmpty)) yield { kind: 'close', name };
    }
    text = text.slice(at);
  }
  if (text !== '') throw new Error(`it breaks off at ${text.slice(0, 40)}`);
}

function attributesIn(text: string): Record<string, string> {
  const attributes: Record<string, string> = {};
  for (let match = ATTRIBUTE.exec(text); match; match = ATTRIBUTE.exec(text)) {
    const value = decode((match[2] ?? match[3] ?? '').slice(0, KEPT_CHARACTERS));
    attributes[match[1] ?? ''] = CONTROL.test(value) ? value.replace(/[\t\n\r]/g, ' ').replace(/\p{Cc}/gu, '') : value;
  }
  return attributes;
}

function decode(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(\d+|x[\da-fA-F]+));/g, (all, name, number) => {
    const code = Number(`0${number}`);
    return ENTITIES[name] ?? (code <= 0x10ffff ? String.fromCodePoint(code) : all);
  });
}
