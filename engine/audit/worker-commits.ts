// The main thread's side of `CommitRelay`: the logins of all workers share its commits, and so the node's one chain.
import { GroupCommit, type GroupMember, MAX_ROWS_PER_COMMIT, type PackedGroup } from "../db/index.js";
import type { AuditEntry } from "./entry.js";
import type { AuditLog, CommitRelay } from "./log.js";

interface WaitingGroup {
  readonly packed: PackedGroup;
  readonly size: number;
  readonly resolve: (conflicts: readonly number[]) => void;
  readonly reject: (error: unknown) => void;
}

export class WorkerCommits implements CommitRelay {
  readonly #log: AuditLog;
  readonly #commits: GroupCommit<AuditEntry>;
  readonly #waiting: WaitingGroup[] = [];
  #isCommitting = false;

  constructor(log: AuditLog) {
    this.#log = log;
    this.#commits = new GroupCommit(log);
  }

  /** The group goes to the writer unread, together with the groups that arrive while the last commit is under way. */
  commitPacked(packed: PackedGroup, size: number): Promise<readonly number[]> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ packed, size, resolve, reject });
      if (!this.#isCommitting) void this.#drain();
    });
  }

  async commitMembers(json: string): Promise<readonly number[]> {
    const members = JSON.parse(json) as GroupMember<AuditEntry>[];
    const results = await Promise.all(
      members.map(({ writes, entry }) => this.#commits.commit(writes, entry)),
    );
    return results.flatMap((result, position) => (result === "conflict" ? [position] : []));
  }

  async #drain(): Promise<void> {
    this.#isCommitting = true;
    while (this.#waiting.length > 0) await this.#commit(this.#takeGroups());
    this.#isCommitting = false;
  }

  #takeGroups(): WaitingGroup[] {
    let rows = 0;
    const end = this.#waiting.findIndex(({ size }) => (rows += size) > MAX_ROWS_PER_COMMIT);
    return this.#waiting.splice(0, end === -1 ? Infinity : end);
  }

  async #commit(groups: readonly WaitingGroup[]): Promise<void> {
    try {
      const rows = groups.reduce((sum, { size }) => sum + size, 0);
      const conflicts = await this.#log.commitPacked(
        groups.map(({ packed }) => packed),
        rows,
      );
      let start = 0;
      for (const { size, resolve } of groups) {
        resolve(conflicts.map((position) => position - start).filter((own) => own >= 0 && own < size));
        start += size;
      }
    } catch (error) {
      for (const { reject } of groups) reject(error);
    }
  }
}
