export const caKeyPlace = (name: string): string => `key of the CA ${name}`;
