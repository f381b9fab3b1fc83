/*
 * A spare and spotter talk over a loopback connection, in one line each way. A line is a list of fields in
 * hexadecimal, since Ruby must not load a JSON library before Bundler has chosen its version.
 *
 *   in the variable    port, token, program, kind, ...modules
 *   from the spare     token, "ready", ...files     each after a letter: "c" is code, "d" data, "e" only looked for
 *                      token, "fault", text
 *   to the spare       count, ...that many NAME=value, ...arguments
 *
 * A spare whose connection closes ends at once.
 */
export const VARIABLE = 'SPOTTER_GATE';

/** Stands in a Node spare's command line for the arguments that are not known yet. */
export const STAND_IN = 'spotter-spare';

export function encode(fields: string[]): string {
  return fields.map((field) => Buffer.from(field).toString('hex')).join(',');
}

export function decode(line: string): string[] {
  return line.split(',').map((field) => Buffer.from(field, 'hex').toString());
}

export function onFirstLine(socket: NodeJS.ReadableStream, onFields: (fields: string[]) => void): void {
  let text = '';
  const read = (piece: Buffer) => {
    text += piece.toString('latin1');
    if (!piece.includes('\n')) return;
    socket.off('data', read);
    onFields(decode(text.slice(0, text.indexOf('\n'))));
  };
  socket.on('data', read);
}
