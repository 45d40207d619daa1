// The package has no types of its own.
declare module "smpp" {
  interface Pdu {
    readonly command_status: number;
  }
  interface Session {
    on(event: "error" | "close", listener: (error: Error) => void): this;
    send(pdu: Pdu, answered?: (answer: Pdu) => void, written?: () => void): boolean;
  }
  const library: {
    Session: new (options: { socket: import("node:net").Socket }) => Session;
    PDU: new (command: string, fields: object) => Pdu;
    errors: Readonly<Record<string, number>>;
  };
  export default library;
}
