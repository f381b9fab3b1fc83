/** What the proxy answers itself is below this path. */
export const OWN_PATH = '/.spotter/';
export const SCRIPT_PATH = `${OWN_PATH}reload.js`;
export const SOCKET_PATH = `${OWN_PATH}socket`;

/** What a page was made from. It reloads when `page` changes, and fetches its stylesheets again when `styles` does. */
export interface Version {
  page: string;
  styles: number;
}

export function scriptTag({ page, styles }: Version, method: string | undefined, nonce: string): string {
  const data = `data-page="${page}" data-styles="${styles}"${method === 'GET' ? '' : ' data-posted'}`;
  return `<script src="${SCRIPT_PATH}" nonce="${nonce}" ${data}></script>`;
}

/** Runs in each page that has come through the proxy. */
export const SCRIPT = `(() => {
  const own = { ...document.currentScript.dataset };
  // A framework that takes over the whole document expects only its own elements.
  document.currentScript.remove();
  const replaced = new WeakSet();

  // A reload would send the form again.
  const reload = () => ('posted' in own ? location.replace(location.href.split('#')[0]) : location.reload());

  const importsOf = (sheet) => {
    try {
      return [...sheet.cssRules].filter((rule) => rule.href && rule.styleSheet);
    } catch {
      return [];
    }
  };
  const isLocal = (url) => /^(.+\\.)?localhost$|^127\\.|^\\[::1\\]$/.test(url.hostname);
  const renewed = (url) => {
    url.searchParams.set('spotter', Date.now());
    return url.href;
  };
  const renewImports = async (sheet) => {
    for (const rule of importsOf(sheet)) {
      const url = new URL(rule.href, sheet.href ?? document.baseURI);
      if (!isLocal(url)) continue;
      const index = [...sheet.cssRules].indexOf(rule);
      const text = rule.cssText.replace(/url\\(".*?"\\)/, () => 'url(' + JSON.stringify(renewed(url)) + ')');
      sheet.deleteRule(index);
      sheet.insertRule(text, index);
    }
  };

  // The old sheet stays until the new one has loaded, so that the page is never bare.
  const swapStyles = () => {
    for (const style of document.querySelectorAll('style')) renewImports(style.sheet);
    for (const link of document.querySelectorAll('link[rel~="stylesheet" i][href]')) {
      const url = new URL(link.href);
      if (replaced.has(link) || !isLocal(url)) continue;
      const next = link.cloneNode();
      replaced.add(link);
      next.removeAttribute('integrity');
      next.href = renewed(url);
      next.onload = next.onerror = () => link.remove();
      link.after(next);
    }
  };

  const connect = (delay) => {
    const socket = new WebSocket('ws://' + location.host + '${SOCKET_PATH}');
    socket.onopen = () => (delay = 100);
    socket.onclose = () => setTimeout(connect, delay, Math.min(2 * delay, 2000));
    socket.onmessage = ({ data }) => {
      const { page, styles } = JSON.parse(data);
      if (page !== own.page) reload();
      else if (String(styles) !== own.styles) swapStyles();
      own.styles = String(styles);
    };
  };
  connect(100);
})();
`;
