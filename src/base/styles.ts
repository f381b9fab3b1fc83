const STYLESHEET = /\.(css|css\.map|s[ac]ss|less|styl)$/i;

/** Pages can follow such a change without a reload. */
export function isOnlyStyles(paths: string[]): boolean {
  return paths.length > 0 && paths.every((path) => STYLESHEET.test(path));
}
