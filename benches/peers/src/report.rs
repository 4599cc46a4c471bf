//! Markdown tables of times, and a summary of our ratios to the best peer.

use std::fmt;

use crate::harness::{OURS, Times};
use crate::plot::{self, Panel};

/// The size of one case.
#[derive(Clone, Copy)]
pub enum Size {
    /// An order `n`.
    Order(usize),
    /// An order `n` and a rank `k`.
    Rank(usize, usize),
    /// `m` rows and `n` columns.
    Shape(usize, usize),
    /// `n` states and `m` outputs.
    Filter(usize, usize),
    /// A case with a name, and its `n`.
    Named(&'static str, usize),
}

impl Size {
    fn n(self) -> usize {
        let (Self::Order(n) | Self::Rank(n, _) | Self::Shape(_, n) | Self::Filter(n, _) | Self::Named(_, n)) =
            self;
        n
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name, _) => f.write_str(name),
            Self::Filter(n, m) => write!(f, "n = {n}, m = {m}"),
            Self::Order(n) => write!(f, "n = {n}"),
            Self::Rank(n, k) => write!(f, "n = {n}, k = {k}"),
            Self::Shape(m, n) => write!(f, "{m} × {n}"),
        }
    }
}

/// Prints tables as their cases run, and remembers a line of summary for each.
pub struct Report {
    max_n: usize,
    summary: Vec<[String; 4]>,
    /// The tables of the present group: each title, with each size's `log₂ n` and ratio.
    series: Vec<(String, Vec<(f64, f64)>)>,
}

impl Report {
    pub fn new(max_n: usize) -> Self {
        Self { max_n, summary: Vec::new(), series: Vec::new() }
    }

    /// Runs `case` at each size that is wanted. Every case of a table has the same contestants.
    pub fn table<S: Copy>(
        &mut self,
        title: &str,
        sizes: &[S],
        describe: impl Fn(S) -> Size,
        mut case: impl FnMut(S) -> Times,
    ) {
        let mut ratios = Vec::new();
        for &size in sizes.iter().filter(|&&size| describe(size).n() <= self.max_n) {
            let times = case(size);
            if ratios.is_empty() {
                let names = times.iter().map(|&(name, _)| name);
                print_head(title, ["size"].into_iter().chain(names).chain(["ratio"]).collect());
            }
            let ratio = ratio(&times);
            let cells: Vec<_> = times.iter().map(|&(_, seconds)| three_digits(1e6 * seconds)).collect();
            println!("| {} | {} | {ratio:.2} |", describe(size), cells.join(" | "));
            ratios.push((describe(size), ratio));
        }
        if ratios.iter().any(|(size, _)| !matches!(size, Size::Named(..))) {
            self.series.push((
                title.into(),
                ratios.iter().map(|&(size, ratio)| ((size.n() as f64).log2(), ratio)).collect(),
            ));
        }
        if let Some((size, worst)) = ratios.iter().min_by(|a, b| a.1.total_cmp(&b.1)) {
            let mean = (ratios.iter().map(|(_, ratio)| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
            self.summary.push([title.into(), format!("{mean:.2}"), format!("{worst:.2}"), size.to_string()]);
        }
    }

    /// Plots the tables since the last call, up to three in a panel, to `target/plots/GROUP.svg`.
    pub fn plot(&mut self, group: &str) {
        let panel = |tables: &[(String, Vec<(f64, f64)>)]| {
            let sizes = || tables.iter().flat_map(|(_, points)| points).map(|point| point.0);
            let even = [sizes().fold(f64::MAX, f64::min), sizes().fold(0.0, f64::max)].map(|n| (n, 1.0));
            let panel = Panel::new(group, "log₂ n", "the best peer's time over ours")
                .headroom(0.25 * (1 + tables.len()) as f64);
            tables
                .iter()
                .fold(panel, |panel, (title, points)| panel.scatter(title, points.clone()))
                .line("", even)
        };
        let panels: Vec<_> = std::mem::take(&mut self.series).chunks(3).map(panel).collect();
        if !panels.is_empty() {
            plot::save(group, &panels).expect("the plot can be written");
        }
    }

    pub fn print_summary(&self) {
        print_head("Ratios to the best peer", vec!["work", "geometric mean", "worst", "worst size"]);
        self.summary.iter().for_each(|cells| println!("| {} |", cells.join(" | ")));
    }
}

fn print_head(title: &str, columns: Vec<&str>) {
    println!("\n### {title}\n\n| {} |\n| --- |{}", columns.join(" | "), " ---: |".repeat(columns.len() - 1));
}

/// The best peer's time over ours.
fn ratio(times: &Times) -> f64 {
    let best = |ours: bool| {
        let side = times.iter().filter(|&&(name, _)| (name == OURS) == ours);
        side.map(|&(_, seconds)| seconds).reduce(f64::min).expect("a case has both us and a peer")
    };
    best(false) / best(true)
}

fn three_digits(x: f64) -> String {
    let decimals = (2.0 - x.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{x:.decimals$}")
}
