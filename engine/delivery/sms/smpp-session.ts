// One connection to an SMS centre, over which requests of SMPP 3.4 go one after the other.
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { loadOptionalPackage } from "../../base/optional-package.js";
import { loadTrustedCertificates } from "../../base/trust.js";

// The package has no types of its own.
interface SmppPackage {
  readonly Session: new (options: { socket: Socket }) => Session;
  readonly PDU: new (command: string, fields: object) => Pdu;
  readonly errors: Readonly<Record<string, number>>;
}
interface Session {
  on(event: "error" | "close", listener: (error: Error) => void): this;
  on(event: "enquire_link" | "unbind", listener: (request: Pdu) => void): this;
  send(pdu: Pdu, answered?: (answer: Pdu) => void): boolean;
}
interface Pdu {
  readonly command_status: number;
  response(): Pdu;
}

export interface SmppAccount {
  readonly host: string;
  readonly port: number;
  readonly usesTls: boolean;
  readonly caFile: string | undefined;
  readonly systemId: string;
  readonly password: string;
}

const SMPP_3_4 = 0x34;

/** The centre has answered, and said no. */
export class SmppRefusal extends Error {
  readonly status: string;

  constructor(command: string, status: string) {
    super(`it answered ${command} with ${status}`);
    this.status = status;
  }
}

function openSocket({ host, port, usesTls, caFile }: SmppAccount): Socket {
  if (!usesTls) return connect({ host, port, noDelay: true });
  const [ca, servername] = [loadTrustedCertificates(caFile), isIP(host) ? undefined : host];
  return connectTls({ host, port, ca, servername, rejectUnauthorized: true });
}

export class SmppSession {
  readonly account: SmppAccount;
  readonly #smpp = loadOptionalPackage("smpp") as SmppPackage;
  readonly #socket: Socket;
  readonly #session: Session;
  #failRequest: ((error: Error) => void) | undefined;

  constructor(account: SmppAccount) {
    this.account = account;
    this.#socket = openSocket(account);
    this.#session = new this.#smpp.Session({ socket: this.#socket })
      .on("error", (error) => {
        this.#failRequest?.(error);
        this.destroy();
      })
      .on("close", () => this.#failRequest?.(new Error("it closed the connection")))
      .on("enquire_link", (request) => this.#session.send(request.response()))
      .on("unbind", (request) => {
        this.#session.send(request.response());
        this.#socket.destroySoon();
      });
  }

  get isOpen(): boolean {
    return this.#socket.writable;
  }

  async bind(signal: AbortSignal): Promise<void> {
    const { usesTls, systemId: system_id, password } = this.account;
    await once(this.#socket, usesTls ? "secureConnect" : "connect", { signal });
    await this.ask("bind_transmitter", { system_id, password, interface_version: SMPP_3_4 });
  }

  ask(command: string, fields: object): Promise<void> {
    const { PDU, errors } = this.#smpp;
    return new Promise((resolve, reject) => {
      this.#failRequest = reject;
      const isSent = this.#session.send(new PDU(command, fields), ({ command_status: status }) => {
        const name = Object.keys(errors).find((each) => errors[each] === status);
        if (status === 0) resolve();
        else reject(new SmppRefusal(command, name ?? `status ${status}`));
      });
      if (!isSent) reject(new Error("it closed the connection"));
    });
  }

  destroy(): void {
    this.#socket.destroy();
  }
}
