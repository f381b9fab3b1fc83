import fs from 'node:fs';
import { TEXTS, WATCHER } from './support.js';

// A step reads its files halfway through, and owns up if they have changed by its end. It fails if one says "bad".
const READ = `text() { all=; for file in "$@"; do line=; read -r line < "$file"; all="$all$line"; done; }
seconds=$1; pause() { [ "$seconds" = 0 ] || sleep "$seconds"; }`;
const WHOLE = `${READ}
pause; text src/*; own=$all; for need in $2; do text ../$need/out/all; own="$own($all)"; done; text src/*; seen=$all
pause; text src/*; [ "$seen" = "$all" ] || echo STALE
case $own in *bad*) exit 1;; esac; echo "$own" > out/all`;
const EACH = `${READ}
pause; text "$2"; own=$all; pause; text "$2"; [ "$own" = "$all" ] || echo STALE
case $own in *bad* | '') exit 1;; esac; echo "$own" > "out/\${2#src/}"; [ "$2" != src/main ] || echo "$own" > out/all`;
const SERVE = 'serve[ready=UP]: read -r all < out/all; echo "$all $E" > serving; echo UP; exec sleep 1000';

/** A project of groups as the test knows it, and the files that say so. */
export class Model {
  #count = 0;

  /** Without `isNamed` there is one group, with no `group` line. `inPlace` allows saves that are not renames. */
  constructor(p, shapes, { isNamed, inPlace }) {
    Object.assign(this, { p, isNamed, inPlace });
    this.groups = shapes.slice(0, isNamed ? undefined : 1).map(({ edges, ...shape }, at) => {
      const named = (kind) => edges.slice(0, at).flatMap((edge, other) => (edge === kind ? `g${other}` : []));
      const place = isNamed ? { name: `g${at}`, dir: `g${at}/` } : { name: '', dir: '' };
      const state = { files: { main: 'v' }, earlier: ['v'], env: isNamed ? 'e' : '', tag: 0, isListed: true };
      return { ...shape, ...place, ...state, needs: named('needs'), after: named('after') };
    });
    p.write('../whole.sh', WHOLE);
    p.write('../each.sh', EACH);
    p.write('.gitignore', 'out/\nserving\n');
    for (const { dir } of this.groups) {
      p.write(`${dir}src/main`, 'v\n');
      p.write(`${dir}out/all`);
      p.write(`${dir}.env`, 'E=e');
    }
  }

  get lines() {
    const listed = this.groups.filter(({ isListed }) => isListed);
    const rules = listed.flatMap(({ name, needs, after, serves, step, seconds, tag }) => {
      const edges = [...needs.map((one) => `, needs=${one}`), ...after.map((one) => `, after=${one}`)].join('');
      // With no server and no group that names it, a rule is no build step.
      const kinds = step === 'whole' ? '[initial, added, modified, removed]' : '[initial]';
      const argument = step === 'each' ? '{path}' : `'${needs.join(' ')}'`;
      const program = step === 'resident' ? WATCHER : `sh ${this.p.path(`../${step}.sh`)}`;
      const options = step === 'resident' ? `[${TEXTS}]` : this.isNamed || serves ? '' : kinds;
      const command = `${program} ${seconds} ${argument} ${tag}`;
      return [
        ...(this.isNamed ? [`group[in=${name}, env=.env${edges}]: ${name}`] : []),
        `watch${options}: src/ -> ${command}`,
        ...(serves ? [SERVE] : []),
      ];
    });
    const all = this.isNamed ? [`group[after=${listed.map(({ name }) => name).join(' ')}]: all`] : [];
    return [`# ${this.#count}`, ...rules, ...all];
  }

  /** A group, and all that it needs, directly or not. */
  upstream(name) {
    const group = this.groups.find((one) => one.name === name);
    return [group, ...group.needs.flatMap((need) => this.upstream(need))];
  }

  mayWaitToBegin({ wasRemoved, after, needs }) {
    return wasRemoved && [...after, ...needs].flatMap((name) => this.upstream(name)).some(this.isBad);
  }

  isBad({ files }) {
    return Object.values(files).some((text) => text.startsWith('bad'));
  }

  outputOf(name) {
    const [{ files, needs, step }] = this.upstream(name);
    if (step === 'each') return files.main;
    const sources = Object.keys(files).sort();
    return sources.map((file) => files[file]).join('') + needs.map((need) => `(${this.outputOf(need)})`).join('');
  }

  /**
   * What someone does: one or two steps, between which the test waits. Each step returns the groups that it gives a
   * reason to build.
   */
  stepsOf({ kind, group: at, isBad }) {
    const group = this.groups[at % this.groups.length];
    const last = this.groups.at(-1);
    const fresh = () => `${isBad ? 'bad' : 'v'}${++this.#count}`;
    const { main } = group.files;
    const spare = ['extra', 'other'].find((name) => !(name in group.files)) ?? 'third';
    const present = ['extra', 'other'].find((name) => name in group.files);
    const git = (script) => async () => {
      await this.p.sh(script);
      return this.groups;
    };
    const reload = (change) => () => {
      const built = change();
      this.#count++;
      this.#write('.spotter', this.lines.join('\n'));
      return built ?? [];
    };
    const list = (isListed) =>
      reload(() => (this.groups.length > 1 ? [Object.assign(last, { isListed, wasRemoved: true })] : []));
    return {
      save: [() => this.#save(group, 'main', fresh())],
      undo: [() => this.#save(group, 'main', group.earlier.at(-2) ?? 'v')],
      'save and undo': [() => this.#save(group, 'main', fresh()), () => this.#save(group, 'main', main)],
      add: [() => this.#save(group, present ?? spare, fresh())],
      remove: [() => this.#move(group, present)],
      'add and remove': [() => this.#save(group, spare, fresh()), () => this.#move(group, spare)],
      'rename and back': [() => this.#move(group, present, spare), () => this.#move(group, present && spare, present)],
      'stash and pop': [git('git stash -q'), git('! git rev-parse -q --verify refs/stash || git stash pop -q')],
      'checkout and back': [git('git commit -qam work --allow-empty; git checkout -q bad'), git('git checkout -q -')],
      env: [() => this.#setEnv(group)],
      comment: [reload(() => [])],
      edit: [reload(() => [Object.assign(group, { tag: ++this.#count })])],
      // Above the first `group`, the server is what makes the rule a build step.
      toggle: [reload(() => (Object.assign(group, { serves: !group.serves }).name ? [] : [group]))],
      'remove a group and put it back': [list(false), list(true)],
    }[kind];
  }

  /** Git tracks each `src/main`, and has a branch on which all of them are bad. */
  async initGit() {
    const files = this.groups.map(({ dir }) => `${dir}src/main`).join(' ');
    await this.p.sh(`git init -q; git add ${files}; git commit -qm start; git checkout -qb bad
      for file in ${files}; do echo bad > $file; done; git commit -qam bad; git checkout -q -`);
  }

  #save(group, file, text) {
    group.files[file] = text;
    if (file === 'main') group.earlier.push(text);
    this.#write(`${group.dir}src/${file}`, `${text}\n`);
    return [group];
  }

  /** Without `to`, removes the file. */
  #move(group, from, to) {
    if (!from) return [];
    const [old, renamed] = [from, to].map((file) => this.p.path(`${group.dir}src/${file}`));
    if (to) {
      fs.renameSync(old, renamed);
      group.files[to] = group.files[from];
    } else {
      fs.rmSync(old);
    }
    delete group.files[from];
    return [group];
  }

  #setEnv(group) {
    if (!this.isNamed) return [];
    group.env = `e${++this.#count}`;
    this.#write(`${group.dir}.env`, `E=${group.env}`);
    return [group];
  }

  #write(path, text) {
    if (this.inPlace && path.includes('src/')) return this.p.write(path, text);
    const draft = path.replace(/[^/]*$/, '.$&~');
    this.p.write(draft, text);
    fs.renameSync(this.p.path(draft), this.p.path(path));
  }
}
