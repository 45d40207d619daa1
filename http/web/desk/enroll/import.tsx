import type { JSX } from "preact";
import { call } from "../../frame/api.js";
import { link } from "../../frame/router.js";
import { formatNumber } from "../../frame/texts.js";
import { Facts, Heading } from "../../widgets/layout.js";
import { asList, type Schema, type Values } from "../../widgets/schema.js";
import { Notice } from "../../widgets/states.js";
import { PagedTable } from "../../widgets/table.js";
import type { AdminPageProps } from "../admin-context.js";
import { WithPreview } from "../preview.js";
import { t } from "./import.texts.js";

const FORMATS = {
  pskc: "PSKC",
  "aladdin-xml": "SafeNet XML",
  oathcsv: "OATH CSV",
  entracsv: "Microsoft Entra CSV",
  yubikeycsv: "Yubikey CSV",
  otpauth: "otpauth",
};
const NAMED_SERIALS = 20;
const PAGE_SIZE = 10;

interface Report {
  readonly format: keyof typeof FORMATS;
  readonly counts: Readonly<Record<keyof typeof t.counts, number>>;
  readonly assigned: number;
  readonly added: readonly string[];
  readonly replaced: readonly string[];
  readonly warnings: readonly string[];
  readonly skipped: readonly { readonly place: string; readonly why: string }[];
}

const buildFields = (realms: readonly string[]): Schema["properties"] => ({
  file: { title: t.file, description: t.fileHint, format: "binary" },
  tokenrealms: {
    title: t.realms,
    type: "array",
    items: { enum: realms },
    default: realms.slice(0, 1),
    when: () => realms.length > 0,
  },
  password: { title: t.password, format: "password" },
  psk: { title: t.psk, description: t.pskHint, format: "password" },
  type: {
    title: t.format,
    enum: Object.keys(FORMATS),
    labels: FORMATS,
    placeholder: t.recognised,
    isAdvanced: true,
  },
  aladdin_hashlib: {
    title: t.hash,
    enum: ["sha1", "sha256", "sha512"],
    placeholder: t.asInFile,
    isAdvanced: true,
  },
  owner_domain: { title: t.ownerDomain, description: t.ownerDomainHint, isAdvanced: true },
  without_owners: { title: t.withoutOwners, type: "boolean", isAdvanced: true },
  without_mac: { title: t.withoutMac, type: "boolean", isAdvanced: true },
});

async function load({ tokenrealms, ...values }: Values, dry_run: boolean): Promise<Report> {
  const parameters = { ...values, tokenrealms: asList(tokenrealms).join(), dry_run };
  return (await call<number, Report>("POST", "/token/load/upload", parameters)).detail;
}

const countTokens = (count: number): string => `${formatNumber(count)} ${t.tokens(count)}`;

function actionFor({ counts: { added, updated, replaced }, assigned }: Report): string | undefined {
  const changed = added + updated + replaced;
  if (changed > 0) return t.run(countTokens(changed));
  return assigned > 0 ? t.assign(countTokens(assigned)) : undefined;
}

function NewSerials({ added, counts }: Report): JSX.Element {
  return (
    <details open={added.length <= NAMED_SERIALS}>
      <summary>{t.newSerials}</summary>
      <ol class="codes" aria-label={t.newSerials}>
        {added.map((serial) => (
          <li>
            <code class="serial">{serial}</code>
          </li>
        ))}
      </ol>
      {counts.added > added.length && <small>{t.onlyFirst(formatNumber(added.length))}</small>}
    </details>
  );
}

function Summary({ report, isDone }: { report: Report; isDone: boolean }): JSX.Element {
  const { format, counts, assigned, replaced, skipped, warnings } = report;
  const serials =
    replaced.slice(0, NAMED_SERIALS).join(", ") + (counts.replaced > NAMED_SERIALS ? ", …" : "");
  const figures = Object.entries(t.counts).map(
    ([kind, title]) => [title, formatNumber(counts[kind as keyof typeof counts])] as const,
  );
  return (
    <>
      <Facts items={[[t.format, FORMATS[format]], ...figures, [t.assigned, formatNumber(assigned)]]} />
      {warnings.length > 0 && <Notice tone="warning">{warnings.join("; ")}</Notice>}
      {replaced.length > 0 && <Notice tone="warning">{(isDone ? t.replaced : t.replaces)(serials)}</Notice>}
      {!isDone && !actionFor(report) && <Notice>{t.nothingToDo}</Notice>}
      {counts.added > 0 && <NewSerials {...report} />}
      <PagedTable
        label={t.counts.skipped}
        rows={skipped}
        pageSize={PAGE_SIZE}
        empty={<></>}
        columns={[
          { title: t.place, cell: ({ place }) => place },
          { title: t.why, cell: ({ why }) => <span class="long">{why}</span> },
        ]}
      />
    </>
  );
}

export function Import({ admin }: AdminPageProps): JSX.Element {
  return (
    <>
      <Heading title={t.title} lead={t.lead} />
      <WithPreview
        schema={{ properties: buildFields(admin.realmsWith("importtokens")), required: ["file"] }}
        run={load}
        actionFor={actionFor}
        doneTitle={t.done}
        show={(report, isDone) => (
          <>
            <Summary report={report} isDone={isDone} />
            {isDone && admin.may("tokenlist") && <a href={link("/tokens", { state: "spare" })}>{t.show}</a>}
          </>
        )}
      />
    </>
  );
}
