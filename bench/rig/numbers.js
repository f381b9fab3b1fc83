export function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/** NaN without values, so that a figure that is missing stays missing in every ratio. */
export function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  return (sorted[Math.floor(at)] + sorted[Math.ceil(at)]) / 2;
}

export function median(values) {
  return quantile(values, 0.5);
}

/** The median of each field. */
export function medians(samples) {
  return Object.fromEntries(Object.keys(samples[0] ?? {}).map((key) => [key, median(samples.map((one) => one[key]))]));
}
