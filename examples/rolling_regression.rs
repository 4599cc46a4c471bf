//! How fast is CO2 rising? Fits a trend and yearly harmonics to a window that slides along the Mauna Loa record.
//!
//! Run with `cargo run --release --example rolling_regression`. The data's credit is in `data/README.md`.

mod common;

use std::f64::consts::TAU;
use std::time::{Duration, Instant};

use common::Outcome;
use common::plot::{self, Panel};
use orthofactor::{Fit, MatRef, Qr, SlidingWindow};

/// Five years of weekly measurements. Across a gap the window reaches a little further back.
const WINDOW: usize = 261;
const HARMONICS: usize = 3;
/// A level, a slope, and a cosine and a sine for each harmonic.
const TERMS: usize = 2 + 2 * HARMONICS;
/// The year at which the level is taken.
const EPOCH: f64 = 1980.0;

type Terms = [f64; TERMS];

fn regressors(year: f64) -> Terms {
    let mut row = [0.0; TERMS];
    (row[0], row[1]) = (1.0, year - EPOCH);
    for k in 1..=HARMONICS {
        (row[2 * k + 1], row[2 * k]) = (TAU * k as f64 * year.fract()).sin_cos();
    }
    row
}

/// The coefficients of every full window, in O(TERMS²) each.
fn slide(rows: &[Terms], co2: &[f64]) -> Outcome<Vec<Terms>> {
    let mut window = SlidingWindow::new(TERMS, WINDOW)?;
    let (mut fit, mut fits) = (Fit::default(), Vec::new());
    for (row, &y) in rows.iter().zip(co2) {
        window.push(row, y)?;
        if window.len() == WINDOW {
            window.fit_into(&mut fit)?;
            fits.push(fit.coefficients().try_into()?);
        }
    }
    Ok(fits)
}

/// The same from a fresh QR factorization of every window, in O(WINDOW · TERMS²) each.
fn refit(rows: &[Terms], co2: &[f64]) -> Outcome<Vec<Terms>> {
    let solve = |(a, b): (&[Terms], &[f64])| Ok(Qr::new(MatRef::from(a))?.solve(b)?[..].try_into()?);
    rows.windows(WINDOW).zip(co2.windows(WINDOW)).map(solve).collect()
}

fn main() -> Outcome {
    let (years, co2) = measurements()?;
    let rows: Vec<Terms> = years.iter().map(|&year| regressors(year)).collect();
    let (fits, sliding_time) = best_of_five(|| slide(&rows, &co2))?;
    let (fresh, refit_time) = best_of_five(|| refit(&rows, &co2))?;

    // A window's trend describes its middle.
    let middles = years.windows(WINDOW).map(mean);
    let trend = middles.clone().zip(&fits).map(|(year, w)| (year, w[0] + w[1] * (year - EPOCH)));
    let growth: Vec<(f64, f64)> = middles.zip(&fits).map(|(year, w)| (year, w[1])).collect();

    println!("Mauna Loa CO2: {} weekly measurements", co2.len());
    println!("A trend and {HARMONICS} yearly harmonics, fitted to {} windows of {WINDOW}\n", fits.len());
    println!("decade   growth (ppm a year)");
    let decade = |year: f64| 10 * (year as u32 / 10);
    let mut by_decade = Vec::new();
    for part in growth.chunk_by(|a, b| decade(a.0) == decade(b.0)) {
        let rate = mean(&part.iter().map(|&(_, rate)| rate).collect::<Vec<_>>());
        println!("{}s    {rate:.2}", decade(part[0].0));
        by_decade.extend([(part[0].0, rate), (part[part.len() - 1].0, rate), (f64::NAN, f64::NAN)]);
    }

    let differences: Vec<f64> = fits.iter().zip(&fresh).map(|(w, v)| relative_distance(w, v)).collect();
    let largest = differences.iter().copied().fold(0.0, f64::max);
    println!(
        "\nLargest difference from refitting each window: {largest:.1e} (relative, in the coefficients)"
    );
    let speed_up = refit_time.div_duration_f64(sliding_time);
    println!("Sliding took {sliding_time:.1?} and refitting {refit_time:.1?}: a speed-up of {speed_up:.1}");

    let panels = [
        Panel::new("CO2 at Mauna Loa", "year", "ppm")
            .scatter("weekly measurement", years.iter().copied().zip(co2))
            .line("trend at the middle of each window", trend),
        Panel::new("Growth rate", "year", "ppm a year")
            .line("five-year window", growth.iter().copied())
            .line("mean of the decade", by_decade),
        Panel::new("Difference from refitting each window", "year", "relative difference")
            .log_y()
            .scatter("", growth.iter().map(|&(year, _)| year).zip(differences)),
    ];
    println!("Plot: {}", plot::save("rolling_regression", &panels)?.display());
    Ok(())
}

/// The time and the value of every week that has a value.
fn measurements() -> Outcome<(Vec<f64>, Vec<f64>)> {
    let (mut years, mut co2) = (Vec::new(), Vec::new());
    for record in csv::Reader::from_reader(&include_bytes!("data/co2.csv")[..]).deserialize() {
        if let (date, Some(value)) = record? {
            years.push(decimal_year(date));
            co2.push(value);
        }
    }
    Ok((years, co2))
}

/// Noon of a date written as YYYYMMDD, in years. Every fourth year of the record is a leap year.
fn decimal_year(date: usize) -> f64 {
    let (year, month, day) = (date / 10_000, date / 100 % 100, date % 100);
    let months = [31, if year % 4 == 0 { 29 } else { 28 }, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let days = months[..month - 1].iter().sum::<usize>() + day;
    year as f64 + (days as f64 - 0.5) / months.iter().sum::<usize>() as f64
}

fn mean(x: &[f64]) -> f64 {
    x.iter().sum::<f64>() / x.len() as f64
}

/// `‖w − v‖ / ‖v‖`.
fn relative_distance(w: &Terms, v: &Terms) -> f64 {
    let squared: f64 = w.iter().zip(v).map(|(w, v)| (w - v).powi(2)).sum();
    (squared / v.iter().map(|v| v * v).sum::<f64>()).sqrt()
}

/// The result of `work`, and its shortest time.
fn best_of_five<T>(work: impl Fn() -> Outcome<T>) -> Outcome<(T, Duration)> {
    let timed = || {
        let begun = Instant::now();
        work().map(|result| (result, begun.elapsed()))
    };
    let (result, first) = timed()?;
    let best = (1..5).try_fold(first, |best, _| timed().map(|(_, time)| best.min(time)))?;
    Ok((result, best))
}
