import { sql } from "#kysely";
import {
  type CertificateRow,
  type CrlRow,
  type DbReader,
  queryBuilder,
  type SqlQuery,
  toStatement,
  type Write,
} from "../db/index.js";

type Status = CertificateRow["status"];
export type Certificate = Pick<CertificateRow, "ca" | "serial" | "subject" | "expires">;

/** A certificate follows its token, so no way of revoking, deleting or disabling one can leave it valid. */
const DUE_STATUS = sql<Status>`case when status = 'revoked' then 'revoked' else coalesce(
  (select case when revoked = 1 then 'revoked' when active = 0 then 'held' else 'valid' end
   from token where token.id = certificate.token_id), 'revoked') end`;

/** This detaches the token's former certificate, and so revokes it. One that is recorded already stays as it is. */
export function recordCertificateQueries(
  tokenId: number,
  now: number,
  certificate?: Certificate,
): SqlQuery[] {
  const former = queryBuilder
    .updateTable("certificate")
    .set({ token_id: null })
    .where("token_id", "=", tokenId);
  if (!certificate) return [former];
  const { ca, serial } = certificate;
  return [
    former.where((row) => row.or([row("ca", "<>", ca), row("serial", "<>", serial)])),
    queryBuilder
      .insertInto("certificate")
      .values({ ...certificate, token_id: tokenId, status: "valid", since: now })
      .onConflict((conflict) => conflict.doNothing()),
  ];
}

/** For a revocation from before the CA was imported. */
export const recordRevokedQuery = (certificate: Certificate, since: number): SqlQuery =>
  queryBuilder
    .insertInto("certificate")
    .values({ ...certificate, token_id: null, status: "revoked", since })
    .onConflict((conflict) => conflict.columns(["ca", "serial"]).doUpdateSet({ status: "revoked", since }));

/** Carries a certificate into an older copy of the database, and its revocation too if a CRL has shown one. */
export const mergeCertificateQuery = (row: CertificateRow): SqlQuery =>
  queryBuilder
    .insertInto("certificate")
    .values({ ...row, token_id: null })
    .onConflict((conflict) => {
      const known = conflict.columns(["ca", "serial"]);
      return row.status === "revoked"
        ? known.doUpdateSet({ status: "revoked", since: row.since })
        : known.doNothing();
    });

const selectByCa = (ca: string) => queryBuilder.selectFrom("certificate").where("ca", "=", ca);

/** The serial of the token that stands for a certificate. Undefined once that certificate is revoked for good. */
export async function findCertificateToken(
  reader: DbReader,
  ca: string,
  serial: string,
): Promise<string | undefined> {
  const [row] = await reader.all(
    selectByCa(ca)
      .innerJoin("token", "token.id", "certificate.token_id")
      .select("token.serial")
      .where("certificate.serial", "=", serial)
      .where("status", "<>", "revoked"),
  );
  return row?.serial;
}

export async function hasPendingStatusChanges(reader: DbReader, ca: string): Promise<boolean> {
  return (
    (await reader.all(selectByCa(ca).select("serial").where("status", "<>", DUE_STATUS).limit(1))).length > 0
  );
}

export const syncCertificateStatusQuery = (ca: string, now: number): SqlQuery =>
  queryBuilder
    .updateTable("certificate")
    .set({ status: DUE_STATUS, since: now })
    .where("ca", "=", ca)
    .where("status", "<>", DUE_STATUS);

export type Revocation = Pick<CertificateRow, "serial" | "status" | "since">;

export const readRevocations = (reader: DbReader, ca: string, expiringAfter: number): Promise<Revocation[]> =>
  reader.all(
    selectByCa(ca)
      .select(["serial", "status", "since"])
      .where("status", "<>", "valid")
      .where("expires", ">", expiringAfter)
      .orderBy("serial"),
  );

export async function countLiveCertificates(reader: DbReader, ca: string, now: number): Promise<number> {
  const live = selectByCa(ca).where("expires", ">", now).where(DUE_STATUS, "<>", "revoked");
  const [row] = await reader.all(live.select(({ fn }) => fn.countAll<number>().as("total")));
  return row?.total ?? 0;
}

export interface CertificateView extends Omit<Certificate, "ca"> {
  readonly status: Status;
  /** The serial of its token. */
  readonly token: string | null;
}

export const readCertificatesAfter = (
  reader: DbReader,
  ca: string,
  serial: string,
  limit: number,
): Promise<CertificateView[]> =>
  reader.all(
    selectByCa(ca)
      .select(["serial", "subject", "expires", DUE_STATUS.as("status")])
      .select(sql<string | null>`(select token.serial from token where token.id = token_id)`.as("token"))
      .where("serial", ">", serial)
      .orderBy("serial")
      .limit(limit),
  );

export async function readCrl(reader: DbReader, ca: string): Promise<CrlRow | undefined> {
  return (await reader.all(queryBuilder.selectFrom("crl").selectAll().where("ca", "=", ca)))[0];
}

/** Changes no row if another CRL has followed `former` meanwhile. */
export function storeCrlWrite(crl: CrlRow, former: CrlRow | undefined): Write {
  const query = queryBuilder
    .insertInto("crl")
    .values(crl)
    .onConflict((conflict) =>
      conflict
        .column("ca")
        .doUpdateSet(crl)
        .where("crl.number", "=", former?.number ?? -1),
    );
  return { statement: toStatement(query), row: `crl/${crl.ca}`, conditional: true };
}

export const deleteCaQueries = (ca: string): SqlQuery[] => [
  queryBuilder.deleteFrom("certificate").where("ca", "=", ca),
  queryBuilder.deleteFrom("crl").where("ca", "=", ca),
];
