//! Chooses a solver from the problem's description, and a second one if the first gives up.

use serde::{Deserialize, Serialize};

use crate::ad::Real;
use crate::linalg::assign;
use crate::minimax::LuksanOptions;
use crate::problem::{Derivatives, Description, Error, Form, Problem};
use crate::qp::choice::{self, Choice};
use crate::qp::{DualOptions, FletcherOptions, ReducedGradientOptions};
use crate::run::{Flow, Optimizer, Progress, Run, Start, Steps, compile};
use crate::solution::{Solution, Status};
use crate::sqp::SqpOptions;
use crate::tolmin::TolminOptions;

/// The solver behind [`solve`], for when you want to set options or run it in argmin.
///
/// | Problem | Method |
/// |---|---|
/// | nonlinear constraints | [`Sqp`](crate::Sqp) |
/// | minimax, linear constraints | [`Luksan`](crate::Luksan) |
/// | quadratic | one of [`qp`](crate::qp), by size, sparsity and convexity |
/// | linear constraints | [`Sqp`](crate::Sqp) or [`Tolmin`](crate::Tolmin); if large and sparse, [`ReducedGradient`](crate::qp::ReducedGradient) |
///
/// If the method stalls, another takes over. [`Solution::method`] names the last that ran.
pub type Auto = Optimizer<Options>;

/// Solves `problem` from `start` with the method that suits it. The start's type is the precision.
///
/// # Errors
/// Only for bad input. A run that does not reach an optimum says so in [`Solution::status`].
pub fn solve<F: Real>(problem: &impl Problem<F>, start: &[F]) -> Result<Solution<F>, Error> {
    Auto::new().solve(problem, start)
}

/// Above this many variables, dense matrices cost too much for a problem that can do without them.
const DENSE_UP_TO: usize = 2000;

/// Up to this many, and without second derivatives, Tolmin needs fewer evaluations than SQP.
const TOLMIN_UP_TO: usize = 10;

/// Above this many, SQP is too slow to be a second try after a sparse method.
const SECOND_TRY_UP_TO: usize = 300;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Options {}

/// Declares the methods to choose among, and `with_method!`, which runs code on the chosen one.
macro_rules! methods {
    ($($kind:ident, $field:ident: $options:ty;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        enum Kind { $($kind),* }

        #[derive(Clone, Debug, Default, Serialize, Deserialize)]
        #[serde(bound = "")]
        pub struct Memory<F: Real> {
            kind: Option<Kind>,
            /// The user's start, or the best feasible point: where a second method begins.
            start: Vec<F>,
            $($field: Option<Box<<$options as Steps>::Memory<F>>>),*
        }

        macro_rules! with_method {
            ($chosen:expr, $all:ident.$access:ident(), |$method:ident, $own:ident| $body:expr) => {
                match $chosen {
                    $(Kind::$kind => {
                        let ($method, $own) = (<$options>::default(), $all.$field.$access());
                        $body
                    })*
                }
            };
        }
    };
}

methods! {
    Sqp, sqp: SqpOptions;
    Luksan, luksan: LuksanOptions;
    Tolmin, tolmin: TolminOptions;
    DualActiveSet, dual: DualOptions;
    Fletcher, fletcher: FletcherOptions;
    ReducedGradient, reduced_gradient: ReducedGradientOptions;
}

impl From<Choice> for Kind {
    fn from(choice: Choice) -> Self {
        match choice {
            Choice::DualActiveSet => Self::DualActiveSet,
            Choice::Fletcher => Self::Fletcher,
            Choice::ReducedGradient => Self::ReducedGradient,
        }
    }
}

impl Kind {
    fn first<F: Real>(description: &Description<F>) -> Self {
        let n = description.variables();
        if description.nonlinear > 0 {
            Self::Sqp
        } else if description.goal.is_minimax() {
            Self::Luksan
        } else if description.is_quadratic {
            choice::choose(description).into()
        } else if n > DENSE_UP_TO {
            Self::ReducedGradient
        } else if description.derivatives < Derivatives::Second && n <= TOLMIN_UP_TO {
            Self::Tolmin
        } else {
            Self::Sqp
        }
    }

    /// The method to try after this one has ended with `status`. No method comes twice.
    fn after<F: Real>(self, status: Status, description: &Description<F>) -> Option<Self> {
        let has_given_up = matches!(status, Status::Stalled | Status::NearlyOptimal | Status::NotFinite);
        match self {
            Self::Sqp => {
                let was_first = Self::first(description) == Self::Sqp && description.nonlinear == 0;
                (was_first && matches!(status, Status::Stalled | Status::NotFinite)).then_some(Self::Tolmin)
            }
            Self::Tolmin if Self::first(description) != Self::Tolmin => None,
            Self::DualActiveSet => Choice::DualActiveSet.after(status).map(Self::from),
            Self::Fletcher => Choice::Fletcher.after(status).map(Self::from),
            Self::ReducedGradient if description.variables() > SECOND_TRY_UP_TO => None,
            _ => has_given_up.then_some(Self::Sqp),
        }
    }
}

compile!(Options);

impl Steps for Options {
    const NAME: &'static str = "auto";
    const FORM: Form = Form::Simplest;
    type Memory<F: Real> = Memory<F>;

    fn begin<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        let kind = Kind::first(run.description);
        let is_retained = start.is_retained && memory.kind == Some(kind);
        assign(&mut memory.start, start.x);
        let flow = memory.begin(kind, run, Start { is_retained, ..start });
        memory.go_on(flow, run)
    }

    fn iterate<F: Real>(&self, memory: &mut Memory<F>, run: &mut Run<'_, F>) -> Flow {
        let kind = memory.kind.unwrap_or(Kind::Sqp);
        let flow = with_method!(kind, memory.get_or_insert_default(), |method, own| method.iterate(&mut **own, run));
        memory.go_on(flow, run)
    }

    fn columns<F: Real>(&self, memory: &Memory<F>, progress: &mut Progress) {
        let Some(kind) = memory.kind else { return };
        with_method!(kind, memory.as_deref(), |method, own| own.map(|own| method.columns(own, progress)));
    }

    fn report<F: Real>(&self, memory: &Memory<F>, solution: &mut Solution<F>) {
        fn report<M: Steps, F: Real>(method: &M, memory: &M::Memory<F>, solution: &mut Solution<F>) {
            solution.method = M::NAME.into();
            method.report(memory, solution);
        }
        let Some(kind) = memory.kind else { return };
        with_method!(kind, memory.as_deref(), |method, own| own.map(|own| report(&method, own, solution)));
    }
}

impl<F: Real> Memory<F> {
    fn begin(&mut self, kind: Kind, run: &mut Run<'_, F>, start: Start<'_, F>) -> Flow {
        self.kind = Some(kind);
        run.vouch_for_curvature(false);
        with_method!(kind, self.get_or_insert_default(), |method, own| method.begin(&mut **own, run, start))
    }

    /// Hands over to the next method, if this one has ended in a way that another may better.
    fn go_on(&mut self, mut flow: Flow, run: &mut Run<'_, F>) -> Flow {
        while let Err(exit) = &flow
            && let Some(next) =
                self.kind.zip(exit.status()).and_then(|(kind, status)| kind.after(status, run.description))
        {
            let mut x = std::mem::take(&mut self.start);
            if let Some(best) = run.best_feasible() {
                x.copy_from_slice(best);
                run.description.clamp(&mut x);
            }
            flow = self.begin(next, run, Start { x: &x, earlier: None, is_retained: false });
            self.start = x;
        }
        flow
    }
}
