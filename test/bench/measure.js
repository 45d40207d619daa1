import { readdirSync, readFileSync } from "node:fs";

/** Requests in flight. It divides RADIUS's 256 identifiers, so that each belongs to one lane. */
export const CONCURRENCY = 64;
const MAX_RUN_SECONDS = 60;
const WARM_UP_SHARE = 0.25;

export const percentile = (sorted, share) => sorted[Math.ceil(sorted.length * share) - 1];
export const median = (values) => percentile(Float64Array.from(values).sort(), 0.5);

/** The field `VmHWM` gives the peak. NaN for a process that has just ended. */
export function residentMiB(pid, field = "VmRSS") {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number(new RegExp(`^${field}:\\s+(\\d+) kB`, "m").exec(status)?.[1]) / 1024;
}

/** By thread id, the nanoseconds that each thread has run. The main thread is first. */
function readThreadTimes(pid) {
  const ids = new Set([String(pid), ...readdirSync(`/proc/${pid}/task`)]);
  return new Map(
    [...ids].map((id) => [id, parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, "utf8"))]),
  );
}

/** The same contender, whose runs also have `threads`: each thread's microseconds of CPU for one request. */
export const countThreadTimes = (pid, contender) => async (count) => {
  const before = readThreadTimes(pid);
  const run = await contender(count);
  const threads = [...readThreadTimes(pid)].map(
    ([id, time]) => (time - (before.get(id) ?? 0)) / 1000 / count,
  );
  return { ...run, threads };
};

/**
 * Times `count` requests in `concurrency` lanes, each of which sends its next as soon as it has a reply.
 * `send(index, lane)` resolves to the reply. The replies are returned, to be checked off the clock.
 */
export async function timeRequests(count, concurrency, send) {
  const replies = new Array(count).fill();
  const latencies = new Float64Array(count);
  let isOver = false;
  async function runLane(lane) {
    for (let index = lane; index < count && !isOver; index += concurrency) {
      const sent = performance.now();
      replies[index] = await send(index, lane);
      latencies[index] = performance.now() - sent;
    }
  }
  let timer;
  const deadline = new Promise((resolve) => (timer = setTimeout(resolve, MAX_RUN_SECONDS * 1000))).then(
    () => {
      const answered = latencies.filter(Boolean).length;
      throw new Error(`only ${answered} of ${count} requests were answered in ${MAX_RUN_SECONDS} s`);
    },
  );

  const started = performance.now();
  const lanes = Promise.all(Array.from({ length: concurrency }, (_, lane) => runLane(lane)));
  await Promise.race([lanes, deadline]).finally(() => {
    isOver = true;
    clearTimeout(timer);
  });
  const rate = count / ((performance.now() - started) / 1000);
  latencies.sort();
  return { replies, run: { rate, p50: percentile(latencies, 0.5), p99: percentile(latencies, 0.99) } };
}

/**
 * Warms each contender up, then lets them take turns, so that a slow spell of the machine hits them alike.
 * A contender is `(count) => run`. Gives each one's run of the median rate, under the same key.
 */
export async function compare({ rounds, sized }, count, contenders) {
  const entries = Object.entries(contenders).map(([name, contender]) => ({ name, contender, runs: [] }));
  for (const { contender } of entries) await contender(sized(count * WARM_UP_SHARE));
  for (let round = 0; round < rounds; round++) {
    for (const { contender, runs } of entries) runs.push(await contender(sized(count)));
  }
  const middleOf = (runs) => runs.find(({ rate }) => rate === median(runs.map((run) => run.rate)));
  return Object.fromEntries(entries.map(({ name, runs }) => [name, middleOf(runs)]));
}
