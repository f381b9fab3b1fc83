// East Asian scripts and emoji take two columns.
const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60]|\p{Emoji_Presentation}/gu;

/** The columns that plain text takes on a terminal. */
export function widthOf(text: string): number {
  return [...text.replace(/\p{M}/gu, '').replace(WIDE, '  ')].length;
}

/** Leaves out the middle, since names often differ only at one end. */
export function shorten(text: string, most: number): string {
  const chars = [...text];
  let short = text;
  for (let kept = Math.min(chars.length, most) - 1; kept > 0 && widthOf(short) > most; kept--) {
    const head = Math.floor(kept / 2);
    short = `${chars.slice(0, head).join('')}…${chars.slice(head - kept).join('')}`;
  }
  return short;
}
