import type { Change } from '../base/change.js';
import { messageOf, SpotterError } from '../base/errors.js';
import { resolve } from '../base/paths.js';
import { optionName, SETTING_KEYS, SETTINGS } from '../directives/settings.js';
import type { Emit } from '../events.js';
import { changedAt } from '../watch/stamp.js';
import { Project } from './project.js';
import type { DirectiveText } from './read.js';

export interface Reload {
  project: Project;
  /** A file that comes into view counts as changed if it is newer than this. */
  since: number;
}

// No rule watches a folder or a program that is missing, so nothing would say when it is there.
const RETRY_MS = 500;

/** Keeps the project in step with its directive files. A broken file leaves the old rules in force. */
export class Reloader {
  /** Why the files on the disk are not in force, if they are not. */
  fault: string | undefined;
  /** The files as last read, even if broken, so that one mistake is reported once. */
  #lastRead: string;
  /** Set while the text is good, and only names something that is not on the disk yet. */
  #retry: NodeJS.Timeout | undefined;

  constructor(
    public project: Project,
    readonly emit: Emit,
    readonly tryAgain: () => void,
  ) {
    this.#lastRead = JSON.stringify([project.texts, project.packages.snapshot]);
  }

  get waitsForDisk(): boolean {
    return this.#retry !== undefined;
  }

  close(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
  }

  isConcerned(changes: Change[]): boolean {
    const isSource = ({ path, from = path }: Change) => this.project.isMadeFrom(path) || this.project.isMadeFrom(from);
    return changes.some(isSource) || this.changesOptions(changes);
  }

  /** Whether the rules have to be made anew even from the same text. */
  changesOptions(changes: Change[]): boolean {
    return touches(changes, this.project.optionPaths);
  }

  /** Undefined if the files are broken or, unless `always`, unchanged. `prepare` loads what the new rules need. */
  async reload(always: boolean, prepare: (project: Project) => Promise<void>): Promise<Reload | undefined> {
    const old = this.project;
    const saidBefore = this.waitsForDisk && !always ? this.fault : undefined;
    try {
      const texts = this.#reread(always || this.waitsForDisk);
      if (!texts) return undefined;
      this.close();
      const project = new Project(old.cwd, texts, old.overrides);
      await prepare(project);
      this.project = project;
      this.#lastRead = JSON.stringify([texts, project.packages.snapshot]);
    } catch (error) {
      this.fault = messageOf(error);
      this.close();
      if (error instanceof SpotterError && error.awaitsDisk) this.#retry = setTimeout(this.tryAgain, RETRY_MS).unref();
      if (this.fault !== saidBefore)
        this.emit({ type: 'error', message: `${this.fault}\nThe old rules stay in force.` });
      return undefined;
    }
    const { project } = this;
    this.fault = undefined;
    for (const message of [...project.notes, ...unchangeable(old, project)]) this.emit({ type: 'warning', message });
    const edited = project.texts.some(({ text }, index) => text !== old.texts[index]?.text);
    const times = edited ? project.ownPaths.map((path) => changedAt(resolve(project.cwd, path))) : [Date.now()];
    return { project, since: Math.max(...times) };
  }

  #reread(always: boolean): DirectiveText[] | undefined {
    const isNews = (read: string) => {
      const same = read === this.#lastRead;
      this.#lastRead = read;
      return always || !same;
    };
    try {
      const texts = this.project.reread();
      return isNews(JSON.stringify([texts, this.project.packages.reread().snapshot])) ? texts : undefined;
    } catch (error) {
      if (isNews(messageOf(error))) throw error;
      return undefined;
    }
  }
}

function touches(changes: Change[], paths: string[]): boolean {
  return paths.length > 0 && changes.some(({ path, from = path }) => paths.includes(path) || paths.includes(from));
}

function unchangeable(old: Project, { settings }: Project): string[] {
  return SETTING_KEYS.filter((key) => SETTINGS[key].fixed && String(settings[key]) !== String(old.settings[key])).map(
    (key) => `restart spotter to change "${optionName(key)}"`,
  );
}
