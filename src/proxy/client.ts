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

  // A service worker may answer a reload with the same old page, so each version gets one try.
  const keyOfPage = () => 'spotter:' + location.pathname + location.search;
  const withStorage = (use) => {
    try {
      return use(sessionStorage);
    } catch {}
  };
  let tried = withStorage((storage) => storage.getItem(keyOfPage()));
  const reload = (version) => {
    // A reload would send the form again, and a GET may find nothing at its address.
    if ('posted' in own) return console.info('spotter: this page answered a form, so it is not reloaded');
    if (version === tried) return console.warn('spotter: this page is still old; a service worker may have cached it');
    withStorage((storage) => storage.setItem(keyOfPage(), version));
    location.reload();
  };

  const rulesOf = (sheet) => {
    try {
      return [...sheet.cssRules];
    } catch {
      return [];
    }
  };
  const importsOf = (sheet) => rulesOf(sheet).filter((rule) => rule.href && rule.styleSheet);
  // The text of a sheet, and of each that it imports, by the path of its URL.
  const textsOf = (sheet) => !sheet?.href ? [] : [
    [new URL(sheet.href).pathname, rulesOf(sheet).map((rule) => rule.cssText).join('')],
    ...importsOf(sheet).flatMap((rule) => textsOf(rule.styleSheet)),
  ];
  const isLocal = (url) => url.hostname === location.hostname || /^(.+\\.)?localhost$|^127\\.|^\\[::1\\]$/.test(url.hostname);
  const renewed = (url) => {
    url.searchParams.set('spotter', Date.now());
    return url.href;
  };

  // Each of these two gives the sheets that it has fetched again, as { path, isChanged }.
  const renewImports = ({ sheet }) => importsOf(sheet).flatMap((rule) => {
    const url = new URL(rule.href, document.baseURI);
    if (!isLocal(url)) return [];
    const fetched = textsOf(rule.styleSheet).map(([path]) => ({ path }));
    const index = rulesOf(sheet).indexOf(rule);
    const text = rule.cssText.replace(/url\\(".*?"\\)/, () => 'url(' + JSON.stringify(renewed(url)) + ')');
    sheet.deleteRule(index);
    sheet.insertRule(text, index);
    return fetched;
  });
  // The old sheet stays until the new one has loaded, so that the page is never bare.
  const renewLink = async (link) => {
    const url = new URL(link.href);
    if (replaced.has(link) || link.disabled || !isLocal(url)) return [];
    const before = new Map(textsOf(link.sheet));
    const next = link.cloneNode();
    replaced.add(link);
    next.removeAttribute('integrity');
    next.href = renewed(url);
    link.after(next);
    const { type } = await new Promise((resolve) => (next.onload = next.onerror = resolve));
    link.remove();
    if (type !== 'load') return [];
    return textsOf(next.sheet).map(([path, text]) => ({ path, isChanged: text !== before.get(path) }));
  };

  // Resolves with whether the swap has brought each of the saved files. The server may have put one into the page.
  const swapStyles = async (files) => {
    const styles = [...document.querySelectorAll('style')].map(renewImports);
    const links = [...document.querySelectorAll('link[rel~="stylesheet" i][href]')].map(renewLink);
    const sheets = (await Promise.all([...styles, ...links])).flat();
    const urlOf = (file) => encodeURI('/' + file.replace(/\\.map$/, ''));
    const isFrom = ({ path }, file) => path.endsWith(urlOf(file)) || urlOf(file).endsWith(path);
    const mayBeBuiltFrom = (sheet, file) =>
      sheet.isChanged && !(file.endsWith('.css') && files.some((other) => isFrom(sheet, other)));
    return files.every((file) => sheets.some((sheet) => isFrom(sheet, file) || mayBeBuiltFrom(sheet, file)));
  };

  const follow = async ({ page, styles, sheets }) => {
    const version = page + '/' + styles;
    const since = Number(own.styles);
    if (page !== own.page) return reload(version);
    own.styles = styles;
    if (styles === since) {
      tried = undefined;
      withStorage((storage) => storage.removeItem(keyOfPage()));
    } else if (!(await swapStyles(sheets.filter(([at]) => at > since).map(([, file]) => file)))) reload(version);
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
    socket = new WebSocket(location.protocol.replace('http', 'ws') + '//' + location.host + '${SOCKET_PATH}');
    socket.onopen = () => {
      delay = 100;
      send();
    };
    socket.onclose = () => setTimeout(connect, delay, Math.min(2 * delay, 2000));
    socket.onmessage = ({ data }) => follow(JSON.parse(data));
  };
  connect(100);
})();
`;
