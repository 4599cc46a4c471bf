//! The distributed solvers, on however many ranks `mpirun` starts. `.ci/mpi` runs this.
//!
//! Every rank makes the whole of each problem, and hands in only its share.

#[path = "../suite/nist.rs"]
#[allow(dead_code, unused_imports, reason = "the suite uses the rest")]
mod nist;
#[path = "../suite/support.rs"]
#[allow(dead_code, unused_macros, reason = "the suite uses the rest")]
mod support;

mod answers;
mod failures;

use std::ops::Range;

use mpi::topology::SimpleCommunicator as World;
use mpi::traits::{Communicator, Root};
use orthofactor::least_squares::distributed::Method;
use orthofactor::{Complex, Mat, MatRef, Scalar};

const METHODS: [Method; 3] = [Method::Reduction, Method::GivensPipeline, Method::HouseholderPipeline];

/// This rank, and the number of ranks.
fn place(world: &World) -> (usize, usize) {
    (world.rank() as usize, world.size() as usize)
}

/// This rank's share of `m` rows: spread evenly; all on the first rank, or on the last; with the odd ranks empty;
/// and with one or two rows on each rank but the last, or but the first.
fn shares(world: &World, m: usize) -> [Range<usize>; 7] {
    let (me, ranks) = place(world);
    let starts: [&dyn Fn(usize) -> usize; 7] = [
        &|p| m * p / ranks,
        &|_| m,
        &|_| 0,
        &|p| m * p.div_ceil(2) / ranks.div_ceil(2),
        &|p| p.min(m),
        &|p| (2 * p).min(m),
        &|p| m.saturating_sub(ranks - p),
    ];
    starts.map(|start| (if me == 0 { 0 } else { start(me) })..if me + 1 == ranks { m } else { start(me + 1) })
}

fn rows<'a, T: Scalar>(a: &'a Mat<T>, share: &Range<usize>) -> MatRef<'a, T> {
    a.view().block(share.clone(), 0..a.ncols())
}

/// Asserts that `value` prints as it does on rank 0. Numbers print with all their bits.
#[track_caller]
fn assert_shared(world: &World, value: &dyn std::fmt::Debug) {
    let (own, root) = (format!("{value:?}"), world.process_at_rank(0));
    let (mut first, mut len) = (own.clone().into_bytes(), own.len());
    root.broadcast_into(&mut len);
    first.resize(len, 0);
    root.broadcast_into(&mut first[..]);
    assert_eq!(own, String::from_utf8(first).unwrap());
}

fn main() {
    // Unwinding would finalize MPI, and so wait for the other ranks.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(101);
    }));
    let universe = mpi::initialize().unwrap();
    let world = universe.world();

    macro_rules! run {
        ($($test:expr),* $(,)?) => {$(
            $test(&world);
            if world.rank() == 0 {
                println!("test {} on {} ranks ... ok", stringify!($test), world.size());
            }
        )*};
    }
    run!(
        answers::rows_give_the_fit_of_one_process::<f32>,
        answers::rows_give_the_fit_of_one_process::<f64>,
        answers::rows_give_the_fit_of_one_process::<Complex<f32>>,
        answers::rows_give_the_fit_of_one_process::<Complex<f64>>,
        answers::merge_keeps_weights_priors_and_removals::<f32>,
        answers::merge_keeps_weights_priors_and_removals::<Complex<f64>>,
        answers::too_few_rows_have_a_factor_but_no_fit,
        answers::units_do_not_matter,
        answers::long_rows_do_not_block_the_pipeline,
        answers::the_users_messages_and_groups_are_respected,
        failures::bad_rows_name_their_rank,
        failures::differing_calls_name_their_rank,
        failures::a_rank_can_report_its_own_failure,
        failures::overflow_of_the_whole_is_shared,
        failures::an_inter_communicator_is_refused,
    );
    let given = |flag: &str| std::env::args().any(|argument| argument == flag);
    if !given("--mixed-processors") {
        run!(answers::rotations_do_not_depend_on_the_shares);
    }
    if given("--include-ignored") {
        run!(answers::nist_digits_are_kept);
    } else if world.rank() == 0 {
        println!("test answers::nist_digits_are_kept ... ignored, needs ORTHOFACTOR_DATA");
    }
}
