export type XmlToken =
  | { kind: 'open'; name: string; attributes: Record<string, string> }
  | { kind: 'close'; name: string }
  | { kind: 'text' | 'comment'; text: string };

const TOKEN =
  /([^<]+)|<!--([\s\S]*?)-->|<!\[CDATA\[([\s\S]*?)\]\]>|<(?:\?|!DOCTYPE)[^>]*>|<(\/?)([\w:.-]+)((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(\/?)>/y;
const ATTRIBUTE = /([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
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
      if (plain ?? data) yield { kind: 'text', text: data ?? decode(plain ?? '') };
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
  for (const [, name = '', double, single] of text.matchAll(ATTRIBUTE)) {
    attributes[name] = decode(double ?? single ?? '')
      .replace(/[\t\n\r]/g, ' ')
      .replace(/\p{Cc}/gu, '');
  }
  return attributes;
}

function decode(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(\d+|x[\da-fA-F]+));/g, (all, name, number) => {
    const code = Number(`0${number}`);
    return ENTITIES[name] ?? (code <= 0x10ffff ? String.fromCodePoint(code) : all);
  });
}
