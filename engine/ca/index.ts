export { CA_RIGHTS } from "./actions.js";
export { createServerRequest, issueCertificate, parseCertificate, readRequestKey } from "./certificate.js";
export { PublishedCas } from "./crl.js";
export type { IssueRequest } from "./issue.js";
export { caKeyAssociatedData } from "./keys.js";
export {
  CA_KEY_TYPES,
  type CaKeyType,
  DEFAULT_TEMPLATE,
  isPersonalTemplate,
  MAX_INDEX_LENGTH,
  MAX_PEM_LENGTH,
} from "./settings.js";
export {
  type CertificateView,
  findCertificateToken,
  mergeCertificateQuery,
  recordCertificateQueries,
} from "./store.js";
