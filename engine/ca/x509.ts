// The library needs this polyfill before it loads. Whatever imports this file is itself loaded on first use.
import "reflect-metadata";

export * from "@peculiar/x509";
