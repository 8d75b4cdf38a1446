// Speech and chimes. The wearer's eyes may be closed, so a rising chime starts a capture and a falling one ends it.

const NOTE_SECONDS = 0.18;
const RING_SECONDS = 0.6;
let audio;

/** Browsers allow sound only from a touch or a key, so call this while one is recent. */
export function enableSound() {
  audio ??= new AudioContext();
  audio.resume();
}

function play(...frequencies) {
  frequencies.forEach((frequency, index) => {
    const at = audio.currentTime + index * NOTE_SECONDS;
    const tone = new OscillatorNode(audio, { frequency });
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setValueAtTime(0, at).linearRampToValueAtTime(0.3, at + 0.02);
    volume.gain.exponentialRampToValueAtTime(0.001, at + RING_SECONDS);
    tone.connect(volume).connect(audio.destination);
    tone.start(at);
    tone.stop(at + RING_SECONDS);
  });
}

export function say(buffer) {
  const voice = new AudioBufferSourceNode(audio, { buffer });
  voice.connect(audio.destination);
  voice.start();
}

/** Returns a function that plays the rising chime, once. The falling one then follows on `signal`. */
export function chimeAround(signal) {
  let hasChimed = false;
  enableSound();
  signal.addEventListener("abort", () => hasChimed && play(1047, 784, 523));
  return () => {
    if (!hasChimed) play(523, 784);
    hasChimed = true;
  };
}
