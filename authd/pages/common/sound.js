// Speech and chimes. The wearer's eyes may be closed, so a rising chime starts a capture and a falling one ends it.

const NOTE_SECONDS = 0.18;
const RING_SECONDS = 0.6;
const FADE_SECONDS = 0.01;
const PRACTICE_HZ = 196;
export const RISING_CHIME_SECONDS = NOTE_SECONDS + RING_SECONDS;
let audio;
// Everything that has begun to sound since the last `hush` goes through this.
let outlet;

/** Browsers allow sound only from a touch or a key, so call this while one is recent. */
export function enableSound() {
  audio ??= new AudioContext();
  audio.resume();
  if (!outlet) hush();
}

/** Fades out whatever is sounding, so that it cannot cover what comes next. */
export function hush() {
  outlet?.gain.setTargetAtTime(0, audio.currentTime, FADE_SECONDS);
  outlet = new GainNode(audio);
  outlet.connect(audio.destination);
}

function ring(frequency, at, loudness) {
  const tone = new OscillatorNode(audio, { frequency });
  const volume = new GainNode(audio, { gain: 0 });
  volume.gain.setValueAtTime(0, at).linearRampToValueAtTime(loudness, at + 0.02);
  volume.gain.exponentialRampToValueAtTime(0.001, at + RING_SECONDS);
  tone.connect(volume).connect(outlet);
  tone.start(at);
  tone.stop(at + RING_SECONDS);
}

function play(...frequencies) {
  frequencies.forEach((frequency, index) => ring(frequency, audio.currentTime + index * NOTE_SECONDS, 0.3));
}

/** The low note that goes with each spoken name of a practice. */
export const markAsPractice = () => ring(PRACTICE_HZ, audio.currentTime, 0.15);

export function say(buffer) {
  const voice = new AudioBufferSourceNode(audio, { buffer });
  voice.connect(outlet);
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
