// The builds of Node.js that the package may carry, the preferred one first, with the SHA-256 of each file.
// docs/packaging.md says how to update them.
export const BUILDS = [
  {
    source: "nodejs.org",
    version: "26.13.1",
    arch: "x64",
    url: "https://nodejs.org/dist/v26.13.1/",
    files: {
      "node-v26.13.1-linux-x64.tar.xz": "5c063e46bab0fbc1c17cc445d7ff129cbdcd0471be6ed83b6ab864f8143bc864",
    },
  },
  {
    source: "nodejs.org",
    version: "26.13.1",
    arch: "arm64",
    url: "https://nodejs.org/dist/v26.13.1/",
    files: {
      "node-v26.13.1-linux-arm64.tar.xz": "89e1853138db51e8b82d3e98ba9c0d3f2956a28e5e55ea1b7e12d25aae92d5dd",
    },
  },
  {
    source: "conda-forge",
    version: "26.10.0",
    arch: "x64",
    url: "https://conda.anaconda.org/conda-forge/linux-64/",
    files: {
      "nodejs-26.10.0-ha5cdc1e_0.conda": "ea1ae98c7352198d6d6a4027f4a60d2b634e05d5fd6f0b97e72fc6c16712b2c7",
      "c-ares-1.34.8-hebe6cf0_2.conda": "9c37cc233238adf366ea75b0e845662a5be07ceadf62e458183516369340274b",
      "icu-78.3-py310h44b86e0_2.conda": "9f07834f0c546ab14d885ce0366285f61f44e326c0edd1fc63b8294e113ae432",
      "libabseil-20260526.0-cxx17_h0dc7533_3.conda":
        "24708450d80f4d542fc357c941909446e0b6caffb8baca478a0da1f74820e688",
      "libbrotlicommon-1.2.1-h39a168f_0.conda":
        "8eccfbfdb8ecba32eabfb6ee92f70e818e5f3a35a01c507f7b6bd56e00e4c617",
      "libbrotlidec-1.2.1-ha411449_0.conda":
        "4b4bda6f70ad511bdff95fdd958dca74b6e0534ae335ddcb1d8c6569774d2429",
      "libbrotlienc-1.2.1-h018ffa1_0.conda":
        "61974cf9bb07115ed6725dacf83d0d985443d78dd123cc4f2758856fda5376ec",
      "libgcc-16.2.0-ha9f2e26_7.conda": "e031634c3a928f9594eba868bc46ef5230d6571a364a0c63215b06c4563bfcea",
      "libnghttp2-1.68.1-h74cf4be_1.conda":
        "11a2f54a6f391e25738bce0023e6ef499600147bbcf21c1fa69d2e251b03cc6a",
      "libsqlite-3.54.1-h13e7031_0.conda": "07b3c98282022f05781122d073f84e944bfb4299946e8457ece3ce6c384ff78e",
      "libstdcxx-16.2.0-h934c35e_7.conda": "fa7018298629fc429971fffd6ecba3d27a7b02e4e890d6a93ea01ffebe8cb745",
      "libuv-1.52.1-h280c20c_1.conda": "67761d0206f84140047a367eaf9befe03a7e157a29ee25aee0047b40801cc6b6",
      "libzlib-1.3.2-h25fd6f3_3.conda": "eb8a0db0aa570124f7d2a93d7c7f596e3390df5e047818d873baad32985fc736",
      "openssl-3.6.5-h781a0a9_0.conda": "9c1533f1cf784f0e250919c0c9762d0b0e6bc727a79290ffb7cea1ceca1d038c",
      "zstd-1.5.7-hb78ec9c_7.conda": "47d682b9f6d6ec9eb1a6e6c3e75ea6273e899e78fb7fc59f81d39745009fbc60",
    },
  },
];
