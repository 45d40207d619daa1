// Several operations in one transaction and under one audit row, for work that must be all or nothing.
import { type Definitions, readDefinitions, Settings } from "../../config/index.js";
import { allowIdleTransaction, type Transaction } from "../../db/index.js";
import type { Caller } from "../actor.js";
import type { Configuration } from "../configuration.js";
import { Rights } from "../rights.js";
import { OperationCall, type OperationServices } from "./call.js";
import type { Operation } from "./operation.js";

/** It writes into a transaction that another call commits, and fires no event. */
class BatchCall extends OperationCall {
  override readonly isInBatch = true;
  readonly #transaction: Transaction;

  constructor(transaction: Transaction, ...parts: ConstructorParameters<typeof OperationCall>) {
    super(...parts);
    this.#transaction = transaction;
  }

  override commit<Result>(work: (transaction: Transaction) => Promise<Result>): Promise<Result> {
    return work(this.#transaction);
  }

  override redefine<Result>(
    work: (transaction: Transaction, latest: Definitions) => Promise<Result>,
  ): Promise<Result> {
    return work(this.#transaction, this.configuration.definitions);
  }
}

export class OperationBatch {
  readonly services: OperationServices;
  readonly transaction: Transaction;
  readonly #call: OperationCall;

  constructor(call: OperationCall, transaction: Transaction, services: OperationServices) {
    this.#call = call;
    this.transaction = transaction;
    this.services = services;
  }

  /** With the batch's own changes. */
  definitions(): Promise<Definitions> {
    return readDefinitions(this.transaction);
  }

  /**
   * For operations on definitions, which refuse before they write. Many that do not depend on each other can
   * share one reading of the definitions.
   */
  async perform<Input, Output>(
    operation: Operation<Input, Output>,
    input: NoInfer<Input>,
    known?: Definitions,
  ): Promise<Output> {
    const definitions = known ?? (await this.definitions());
    const { configuration: before, origin, now } = this.#call;
    const configuration: Configuration = {
      ...before,
      definitions,
      settings: new Settings(definitions.setting),
    };
    const caller: Caller = { actor: { kind: "local", name: "" }, origin };
    const rights = await Rights.of(configuration, caller, now);
    return operation.run(
      new BatchCall(this.transaction, this.services, configuration, caller, rights, operation),
      input,
    );
  }
}

class BatchRollback extends Error {}

/** Only at the shell. Unless `work` answers true nothing is stored, not even an audit row. */
export async function inBatch(
  call: OperationCall,
  work: (batch: OperationBatch) => Promise<boolean>,
  folders: Partial<Pick<OperationServices, "scriptsFolder">> = {},
): Promise<void> {
  call.requireLocal();
  const services = { ...call.services, ...folders };
  await services.keys.requireReady();
  try {
    await call.commitWithoutNotices(async (transaction) => {
      await allowIdleTransaction(services.database, transaction);
      const batch = new OperationBatch(call, transaction, services);
      if (!(await call.trackChanges(transaction, () => work(batch)))) throw new BatchRollback();
    });
  } catch (error) {
    if (!(error instanceof BatchRollback)) throw error;
  }
  // The work is stored, so this must not look like its failure. The next call reads the definitions anyway.
  await services.configuration.refresh().catch(() => undefined);
}
