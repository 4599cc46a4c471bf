//! The 11-year cycle of sunspots, from autoregressive spectra of three orders.
//!
//! A low order finds one broad peak. Higher ones sharpen it, and show its harmonics.
//!
//! `cargo run --example sunspots`

mod common;

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::spectrum::ArModel;

fn main() -> Outcome {
    let mut record = Vec::new();
    for row in csv::Reader::from_reader(&include_bytes!("data/sunspots.csv")[..]).records() {
        let row = row?;
        record.push((row[0].parse::<f64>()?, row[1].parse::<f64>()?));
    }
    let mean = record.iter().map(|(_, count)| count).sum::<f64>() / record.len() as f64;
    let samples: Vec<_> = record.iter().map(|(_, count)| count - mean).collect();

    let frequencies: Vec<_> = (20..=1000).map(|i| f64::from(i) / 2000.0).collect();
    let mut spectra = Panel::new("Autoregressive spectra", "period, years", "power density, dB").log_x();
    println!("order  noise σ  periods of the highest peaks, in years");
    for order in [2, 9, 40] {
        let model = ArModel::fit(&samples, order)?;
        let periods: Vec<_> =
            model.peaks().into_iter().filter(|f| *f > 0.0).take(3).map(f64::recip).collect();
        println!("{order:>5}  {:>7.2}  {periods:.2?}", model.noise_deviation());
        let points = frequencies.iter().map(|f| f.recip()).zip(model.decibels(&frequencies)?);
        spectra = spectra.line(&format!("order {order}"), points);
    }
    let counts = Panel::new("Yearly sunspot number", "year", "sunspot number").line("", record);
    println!("Plot: {}", plot::save("sunspots", &[counts, spectra])?.display());
    Ok(())
}
