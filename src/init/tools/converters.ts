import type { Manifest } from '../manifest.js';
import type { Word } from '../shell.js';
import type { Work } from '../task.js';
import { convertChokidar } from './chokidar-cli.js';
import { convertNode, convertTsx } from './node.js';
import { convertNodemon } from './nodemon.js';
import { convertOnchange } from './onchange.js';

/** The watchers that spotter replaces, by their program. Each gives undefined for a command that does not watch. */
export const CONVERTERS = new Map<string, (args: Word[], manifest: Manifest) => Work[] | undefined>([
  ['nodemon', convertNodemon],
  ['onchange', convertOnchange],
  ['chokidar', convertChokidar],
  ['chokidar-cli', convertChokidar],
  ['node', convertNode],
  ['tsx', convertTsx],
]);
