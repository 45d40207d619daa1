import { texts } from "../frame/texts.js";

export const t = texts(
  {
    title: "Add a token",
    choose: "Choose how you want to prove that it is you.",
    first: "Set up your first token",
    welcome: (name: string) =>
      `Welcome, ${name}. A token keeps others out of your account, and takes two minutes to set up.`,
    myTokens: "My tokens",
    otherKinds: "Other kinds",
    done: "Done",
    hardware: "Hardware token",
    hardwareAbout: "Take a device that you were given into use.",
    serial: "The serial number on the device",
    assign: "Take into use",
  },
  {
    title: "Token hinzufügen",
    choose: "Wählen Sie, wie Sie sich ausweisen möchten.",
    first: "Ersten Token einrichten",
    welcome: (name) =>
      `Willkommen, ${name}. Ein Token schützt Ihr Konto und ist in zwei Minuten eingerichtet.`,
    myTokens: "Meine Token",
    otherKinds: "Andere Arten",
    done: "Fertig",
    hardware: "Hardware-Token",
    hardwareAbout: "Ein Gerät in Betrieb nehmen, das Sie erhalten haben.",
    serial: "Die Seriennummer auf dem Gerät",
    assign: "In Betrieb nehmen",
  },
);
