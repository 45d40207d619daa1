// The way to the peer, which is RADIUS or the inside of a tunnel.

export interface EapData {
  readonly type: number;
  readonly data: Buffer;
}

/** Carries EAP requests of any type. */
export interface EapLink {
  /** The identifier that the next request will have. */
  nextId(): number;
  /** Sends a request, and gives the peer's response. */
  request(type: number, data: Buffer): Promise<EapData>;
}

/** Carries the requests of one method, without their header and type. */
export interface Channel {
  readonly methodType: number;
  nextId(): number;
  exchange(data: Buffer): Promise<Buffer>;
}
