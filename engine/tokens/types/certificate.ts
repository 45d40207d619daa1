import { X509Certificate } from "node:crypto";
import { z } from "#zod";
import { randomText, READABLE_ALPHABET } from "../../base/environment.js";
import { Fault } from "../../base/fault.js";
import { choiceField, parseFields, switchField, textField } from "../../base/fields.js";
import { Secret } from "../../base/secret.js";
import { describeUnknownName } from "../../base/suggest.js";
import { parsePemCertificates } from "../../base/trust.js";
import {
  CA_KEY_TYPES,
  DEFAULT_TEMPLATE,
  isPersonalTemplate,
  issueCertificate,
  type IssueRequest,
  MAX_PEM_LENGTH,
  parseCertificate,
  recordCertificateQueries,
} from "../../ca/index.js";
import type { CertificateTemplate, Definition } from "../../config/index.js";
import type { Enrollment, EnrollmentContext, IssuingContext } from "../enrollment.js";
import type { Token } from "../store/tokens.js";
import type { NoLoginTokenType } from "../type.js";
import { CERTIFICATE_ACTIONS, CERTIFICATE_POLICIES, checkKeyAttestation } from "./certificate-policies.js";

const PASSWORD_LENGTH = 20;

/** Info key: the user whom the token had when it got its certificate. Unassigning the token removes it. */
export const ISSUED_TO = "issued_to";

/** A former owner keeps the key. Tokens that were migrated or made by an earlier release go by the common name. */
export const isIssuedToOwner = ({ info }: Token, login: string): boolean =>
  info[ISSUED_TO] !== undefined ||
  (new X509Certificate(info.certificate ?? "").subject as string | undefined)
    ?.split("\n")
    .includes(`CN=${login}`) === true;

const parameters = z.object({
  ca: textField(64).optional(),
  template: textField(64).optional(),
  request: textField(MAX_PEM_LENGTH).optional(),
  certificate: textField(MAX_PEM_LENGTH).optional(),
  attestation: textField(MAX_PEM_LENGTH).optional(),
  genkey: switchField.default(false),
  keysize: choiceField(["2048", "3072", "4096"]).default("2048"),
  key_type: choiceField(CA_KEY_TYPES).optional(),
});
type Given = z.output<typeof parameters>;
type Context = EnrollmentContext & IssuingContext;

function getCa(name: string | undefined, { definitions }: Context): Definition<"ca"> {
  if (name === undefined) throw new Fault("invalid_input", "Missing parameter: 'ca'");
  const ca = definitions.ca.get(name);
  if (!ca) throw new Fault("not_found", describeUnknownName("CA", name, [...definitions.ca.keys()]));
  return ca;
}

function getTemplate(ca: Definition<"ca">, name: string, context: Context): CertificateTemplate {
  const template = Object.hasOwn(ca.templates, name) ? ca.templates[name] : undefined;
  if (!template)
    throw new Fault("not_found", describeUnknownName("template", name, Object.keys(ca.templates)));
  const isByPolicy = context.rules.one(CERTIFICATE_POLICIES.template) !== undefined;
  if (context.selfService && !template.isSelfService && !isByPolicy)
    throw new Fault("forbidden", `Only an admin may use the template ${name}.`);
  // Whoever can add a user can name one like a server, and would get that server's certificate.
  if (!context.managesCas && !isPersonalTemplate(template)) {
    throw new Fault(
      "forbidden",
      `The template ${name} is not only for persons, so it needs caconnectorwrite.`,
    );
  }
  return template;
}

/** A request can claim any name, so its names count only from someone whose right has no limits. */
function resolveSubjectPerson(
  { request }: Given,
  { owner, selfService, isUnlimited, rules }: Context,
): IssueRequest["person"] {
  if (request !== undefined && isUnlimited) return undefined;
  if (!owner) throw new Fault("invalid_input", "this certificate needs a user to name");
  // Users may be able to change their own address.
  const [email] = selfService ? [] : [owner.attributes.email ?? []].flat();
  const parts = rules.one(CERTIFICATE_POLICIES.subjectParts)?.value ?? ["email", "realm"];
  return {
    login: owner.login,
    realm: parts.includes("realm") ? owner.realm : undefined,
    email: parts.includes("email") ? email : undefined,
  };
}

function buildEnrollment(pem: string, ca: string | undefined, { now, owner }: Context): Enrollment {
  const facts = parseCertificate(pem);
  const about = { subject: facts.subject, not_after: new Date(facts.expires).toISOString() };
  return {
    otpLength: 0,
    info: { certificate: pem, ...about, ...(ca && { CA: ca }), ...(owner && { [ISSUED_TO]: owner.login }) },
    handout: { detail: { certificate: pem } },
    records: (tokenId) =>
      recordCertificateQueries(tokenId, now, ca === undefined ? undefined : { ...facts, ca }),
  };
}

/** With `ca`, the token decides whether the certificate is revoked, and anyone can get hold of a certificate. */
function enrollUploaded(text: string, { ca: name }: Given, context: Context): Promise<Enrollment> {
  const certificate = new X509Certificate(parsePemCertificates(text, "certificate"));
  if (name !== undefined) {
    if (!context.isUnlimited)
      throw new Fault("forbidden", "You may not tie an uploaded certificate to a CA.");
    if (!certificate.verify(new X509Certificate(getCa(name, context).certificate).publicKey))
      throw new Fault("invalid_input", `certificate: was not issued by the CA ${name}`);
  }
  return Promise.resolve(buildEnrollment(certificate.toString(), name, context));
}

async function enrollIssued(given: Given, context: Context): Promise<Enrollment> {
  // A certificate without a user is a server's, which a policy for everybody does not mean.
  const rules = context.owner && context.rules;
  const ca = getCa(rules?.one(CERTIFICATE_POLICIES.ca)?.value ?? given.ca, context);
  const templateName = rules?.one(CERTIFICATE_POLICIES.template)?.value ?? given.template ?? DEFAULT_TEMPLATE;
  const template = getTemplate(ca, templateName, context);
  const pin = context.pin?.reveal() ? context.pin : undefined;
  const password = pin ?? new Secret(randomText(context.random, READABLE_ALPHABET, PASSWORD_LENGTH));
  const key =
    given.request === undefined
      ? {
          type: given.key_type ?? (`rsa${given.keysize}` as const),
          password,
        }
      : { request: given.request };
  const { pem, pkcs12 } = await issueCertificate(
    { ca, template, key, person: resolveSubjectPerson(given, context) },
    context,
  );
  const enrollment = buildEnrollment(pem, ca.name, context);
  if (!pkcs12) return enrollment;
  return {
    ...enrollment,
    password: pin ? undefined : password,
    handout: { ...enrollment.handout, file: { field: "pkcs12", bytes: pkcs12 } },
  };
}

/** It takes no password. It stands for a certificate, which is valid for as long as the token is. */
export const certificateTokenType: NoLoginTokenType = {
  kind: "none",
  name: "certificate",
  title: "Certificate: from a CA of Watchword, or uploaded",
  serialPrefix: "CRT",
  isSelfService: true,
  settings: [],
  actions: CERTIFICATE_ACTIONS,
  infoKeys: { CA: null, certificate: null, subject: null, not_after: null, [ISSUED_TO]: null },
  fixableParameters: {},
  passwordField: "pkcs12_password",
  command: "ca issue",
  parameters: [
    { name: "ca", description: "The CA that signs", choices: ({ ca }) => ca.keys() },
    {
      name: "template",
      description: `One of the CA's; left out, ${DEFAULT_TEMPLATE}`,
      choices: ({ ca }) => new Set([...ca.values()].flatMap(({ templates }) => Object.keys(templates))),
    },
    {
      name: "request",
      description: "A certificate request as PEM; left out, the server makes the key",
      form: "text",
    },
    {
      name: "attestation",
      description: "A smart card's attestation of the request's key, and its issuers, as PEM",
      form: "text",
    },
    {
      name: "certificate",
      description: "A certificate as PEM, to keep instead of issuing one",
      form: "text",
    },
  ],
  enroll(input, context) {
    const given = parseFields(parameters, input);
    const { request, certificate: text, genkey } = given;
    if (request === undefined ? text === undefined && !genkey : text !== undefined)
      throw new Fault("invalid_input", "a certificate token needs one of request, certificate and genkey");
    return {
      otpLength: 0,
      info: {},
      async issue(more) {
        await checkKeyAttestation(given, context);
        return text === undefined
          ? enrollIssued(given, { ...context, ...more })
          : enrollUploaded(text, given, { ...context, ...more });
      },
    };
  },
};
