import { mb } from '../rig/markdown.js';
import { median } from '../rig/numbers.js';

// RSS saws up and down by a megabyte or two between collections.
const RSS_SLACK = 1.03;

/** Each check as its name, what was seen, and whether that passes. */
export function judge({ samples, workload, exit, left }) {
  // RSS is judged on the second round alone.
  const quarter = Math.floor(samples.length / 4);
  const inQuarter = (n, key) => median(samples.slice((n - 1) * quarter, n * quarter).map((sample) => sample[key]));
  const [earlyMb, lateMb] = [inQuarter(3, 'rssMb'), inQuarter(4, 'rssMb')];
  const unchanged = (key) => {
    const [before, after] = [inQuarter(1, key), inQuarter(4, key)];
    return [`Flat ${key}`, `${before} to ${after}`, after <= before];
  };
  return [
    ['Flat RSS', `${mb(earlyMb)} to ${mb(lateMb)}`, lateMb <= RSS_SLACK * earlyMb],
    unchanged('descriptors'),
    unchanged('watches'),
    ['No run without a change', workload.extraRuns, workload.extraRuns === 0],
    ['No old server beside a new one', workload.overlaps, workload.overlaps === 0],
    ['Orderly stop', `exit ${exit}`, exit === 0],
    ['No process left', left.map(({ pid }) => pid).join(', ') || 'none', left.length === 0],
  ];
}
