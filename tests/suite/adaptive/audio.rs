//! The default filters on recorded speech and a measured room, and over ten million samples.

use std::path::PathBuf;

use orthofactor::adaptive::Settings;
use orthofactor::{AdaptiveFilter, Lattice, QrdRls, Scalar};

use super::checks::*;
use crate::factors::*;
use crate::support::*;

fn read<T: Scalar>(name: &str) -> Vec<T> {
    let folder = PathBuf::from(std::env::var_os("ORTHOFACTOR_DATA").expect("ORTHOFACTOR_DATA is not set"));
    let samples = hound::WavReader::open(folder.join("audio").join(name)).unwrap().into_samples::<i16>();
    samples.map(|sample| scalar(f64::from(sample.unwrap()) / 32768.0)).collect()
}

fn defaults<T: Scalar>(settings: Settings) -> [(&'static str, Box<dyn AdaptiveFilter<T>>); 2] {
    [
        ("QrdRls", Box::new(QrdRls::new(settings).unwrap())),
        ("Lattice", Box::new(Lattice::new(settings).unwrap())),
    ]
}

/// How far the errors are below the echo, in dB.
fn cancellation<T: Scalar>(echo: &[T], errors: &[T]) -> f64 {
    20.0 * (frobenius(&column(echo)) / frobenius(&column(errors))).log10()
}

fn speech_gives_the_room_back<T: Scalar>(bound: f64) {
    let (speech, room) = (read::<T>("speech.wav"), read::<T>("room_ir.wav"));
    for taps in [32, 128] {
        let (inputs, room) = (&speech[..20_000], &room[..taps]);
        let echo = response(&mut Source::new(0), inputs, room, 0.0);
        for (name, mut filter) in defaults::<T>(Settings::new(taps).forgetting(0.999).prior(1e-6)) {
            let mut errors = vec![T::ZERO; inputs.len()];
            filter.process(inputs, &echo, &mut errors).unwrap();
            let cancelled = cancellation(&echo[10_000..], &errors[10_000..]);
            let miss = error(&column(&filter.weights()), &column(room));
            assert_figure::<T>(
                &format!("{name}, {taps} taps, cancels {cancelled:.0} dB; its taps"),
                miss,
                bound,
            );
            assert!(cancelled >= 50.0);
        }
    }
}

#[test]
#[ignore = "needs ORTHOFACTOR_DATA"]
fn speech_gives_the_room_back_and_its_echo_is_cancelled() {
    speech_gives_the_room_back::<f64>(1e-9);
    speech_gives_the_room_back::<f32>(1e-2);
}

/// Speech, silence, a tone, a constant and two tones in turn, at levels 60 dB apart.
#[test]
#[ignore = "needs ORTHOFACTOR_DATA"]
fn ten_million_samples_leave_the_defaults_converged() {
    const PART: usize = 100_000;
    let (speech, room) = (read::<f32>("speech.wav"), read::<f32>("room_ir.wav")[70..102].to_vec());
    let sample = |t: usize| {
        let (part, time) = (t / PART, t as f64);
        let level = [1.0, 0.03, 30.0][part / 8 % 3];
        level
            * match part % 8 {
                0 | 6 => 0.0,
                2 => (0.3 * time).sin() as f32,
                4 => 0.5,
                5 => ((0.01 * time).sin() + (2.0 * time).cos()) as f32,
                _ => speech[t % PART],
            }
    };
    let inputs: Vec<f32> = (0..100 * PART).map(sample).collect();
    let echo = response(&mut Source::new(0), &inputs, &room, 0.0);
    for (name, mut filter) in defaults::<f32>(Settings::new(32).forgetting(0.999).prior(1e-4)) {
        let (mut errors, mut least) = (vec![0.0; PART], f64::INFINITY);
        for (inputs, echo) in inputs.chunks(PART).zip(echo.chunks(PART)) {
            filter.process(inputs, echo, &mut errors).unwrap();
            assert!(errors.iter().chain(&filter.weights()).all(|x| x.is_finite()));
            if inputs[PART / 2..].iter().any(|&x| x != 0.0) {
                least = -worse(-least, -cancellation(&echo[PART / 4..], &errors[PART / 4..]));
            }
        }
        let miss = error(&column(&filter.weights()), &column(&room));
        assert_figure::<f32>(
            &format!("{name} cancels {least:.0} dB at least in every part; its last taps"),
            miss,
            1e-2,
        );
        assert!(least >= 50.0);
    }
}
