use karush::Problem;

#[derive(Problem)]
#[problem(minimise = cost)]
struct Misspelt;

#[derive(Problem)]
#[problem(minimize = cost, such_that = limits)]
struct UnknownKey;

#[derive(Problem)]
#[problem(minimize = cost, maximize = profit)]
struct TwoObjectives;

#[derive(Problem)]
#[problem(bounds = ranges)]
struct NoObjective;

#[derive(Problem)]
#[problem(minimize = cost, subject_to = these, subject_to = those)]
struct Repeated;

#[derive(Problem)]
#[problem(minimize = "cost")]
struct Quoted;

#[derive(Problem)]
#[problem(minimize = Self::cost)]
struct Path;

#[derive(Problem)]
#[problem(minimize = cost, derivatives = reverse)]
struct UnknownMode;

#[derive(Problem)]
#[problem(minimize = cost, bounds = ranges, argmin = Vec<f64>)]
struct IgnoredBounds;

#[derive(Problem)]
#[problem(minimize = cost)]
enum Choice {}

// Using the problem adds no second error.
fn _use() -> impl Problem<f32> {
    Misspelt
}

fn main() {}
