/** What the proxy answers itself is below this path. */
export const OWN_PATH = '/.spotter/';
export const SCRIPT_PATH = `${OWN_PATH}reload.js`;
export const SOCKET_PATH = `${OWN_PATH}socket`;
export const LONGEST_REPORT = 4000;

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

  let socket;
  const unsent = [];
  const recent = new Set();
  const send = () => socket.readyState === 1 && unsent.splice(0).forEach((text) => socket.send(text));
  // Only Chromium's stacks begin with the message, and a syntax error has no stack.
  const describe = (thrown, place) => {
    try {
      const { message, stack = '' } = Object(thrown);
      const text = typeof thrown === 'object' && message === undefined ? JSON.stringify(thrown) : String(thrown);
      const frames = stack.startsWith(text) ? stack.slice(text.length) : stack && '\\n' + stack.trimEnd();
      return text + (frames || place);
    } catch {
      return 'a value that cannot be shown' + place;
    }
  };
  const report = (kind, thrown, place = '') => {
    const text = (kind + ' on ' + location.pathname + ': ' + describe(thrown, place)).slice(0, ${LONGEST_REPORT});
    if (recent.has(text) || recent.size + unsent.length > 50) return;
    recent.add(text);
    setTimeout(() => recent.delete(text), 1000);
    unsent.push(text);
    send();
  };
  addEventListener('error', ({ error, message, filename, lineno, colno }) => {
    if (message === undefined) return;
    report('uncaught exception', error ?? message, filename ? '\\n    at ' + [filename, lineno, colno].join(':') : '');
  });
  addEventListener('unhandledrejection', ({ reason }) => report('unhandled rejection', reason));

  const connect = (delay) => {
    socket = new WebSocket('ws://' + location.host + '${SOCKET_PATH}');
    socket.onopen = () => {
      delay = 100;
      send();
    };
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
