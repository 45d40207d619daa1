// The one thing that is read of a ClientHello before TLS gets it: which earlier session the peer offers to resume.
const HANDSHAKE_RECORD = 22;
const CLIENT_HELLO = 1;
/** The headers of the record and of the message, the version and the random bytes. */
const SESSION_ID_AT = 5 + 4 + 2 + 32;
const PRE_SHARED_KEY = 41;

/** A field that begins with its length, and what follows it. Both are empty if it is cut short. */
function splitVector(bytes: Buffer, lengthBytes: number): [value: Buffer, rest: Buffer] {
  const end = bytes.length < lengthBytes ? Infinity : lengthBytes + bytes.readUIntBE(0, lengthBytes);
  return [bytes.subarray(end > bytes.length ? end : lengthBytes, end), bytes.subarray(end)];
}

/** The first ticket of TLS 1.3 (RFC 8446 4.2.11), or else the session id of TLS 1.2. Empty if there is neither. */
export function readOfferedSession(records: Buffer): Buffer {
  if (records[0] !== HANDSHAKE_RECORD || records[5] !== CLIENT_HELLO) return Buffer.alloc(0);
  const [sessionId, afterId] = splitVector(records.subarray(SESSION_ID_AT), 1);
  const [, afterCiphers] = splitVector(afterId, 2);
  const [, afterCompression] = splitVector(afterCiphers, 1);
  let [extensions] = splitVector(afterCompression, 2);
  while (extensions.length >= 2) {
    const [content, rest] = splitVector(extensions.subarray(2), 2);
    if (extensions.readUInt16BE() === PRE_SHARED_KEY) return splitVector(splitVector(content, 2)[0], 2)[0];
    extensions = rest;
  }
  return sessionId;
}
