import { execFileSync } from 'node:child_process';
import { appendFileSync, closeSync, mkdirSync, openSync, statfsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { count } from './markdown.js';
import { watchLimit } from './proc.js';
import { scratchFolder } from './scratch.js';

export const SMALL_FILES = 200;
const FILES_A_FOLDER = 20;
const FOLDERS_A_PACKAGE = 100;

const trees = new Map();

/** A tree of empty files, made once. Tools that run side by side take a copy each, or all would answer every save. */
export async function treeOf(files, copy = 0) {
  const key = `${files} ${copy}`;
  if (!trees.has(key)) trees.set(key, await generate(files));
  return trees.get(key);
}

export function pathOf(index) {
  const folder = Math.floor(index / FILES_A_FOLDER);
  return `src/p${Math.floor(folder / FOLDERS_A_PACKAGE)}/d${folder}/f${index}.js`;
}

/** Appends, because a truncation would be an event of its own and give some tools a head start. */
export function save(tree, index) {
  appendFileSync(join(tree.root, pathOf(index)), '\n');
}

export function describeTree(files) {
  return `${count(files)} files in ${count(Math.ceil(files / FILES_A_FOLDER))} folders`;
}

async function generate(files) {
  const root = scratchFolder('tree');
  checkRoom(root, files);
  for (let index = 0; index < files; index++) {
    const path = join(root, pathOf(index));
    if (index % FILES_A_FOLDER === 0) {
      mkdirSync(dirname(path), { recursive: true });
      // Lets Ctrl-C in.
      await setImmediate();
    }
    closeSync(openSync(path, 'w'));
  }
  // Otherwise the disk would be catching up during a measurement.
  execFileSync('sync', ['--file-system', root]);
  return { root, files };
}

function checkRoom(root, files) {
  const folders = Math.ceil((files / FILES_A_FOLDER) * (1 + 1 / FOLDERS_A_PACKAGE));
  if (folders > watchLimit()) {
    throw new Error(`${count(folders)} folders need more than fs.inotify.max_user_watches, ${count(watchLimit())}`);
  }
  // A file system without a fixed number of inodes reports none.
  const { files: inodes, ffree } = statfsSync(root);
  if (inodes > 0 && ffree < files + folders) {
    throw new Error(`${describeTree(files)} need more than the ${count(ffree)} free inodes: set TMPDIR`);
  }
}
