//! Reading time against size: each file beside one ten times as large. Linear growth is a ratio near 10.

use std::hint::black_box;

use karush::formats;
use karush_benches::{race, time};

/// `n` variables, and one objective made of `expression`.
fn nl(n: usize, expression: String) -> String {
    let header = format!("g3 1 1 0\n{n} 0 1 0 0\n0 1\n0 0\n0 {n} 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n");
    format!("{header}O0 0\n{expression}b\n{}", "3\n".repeat(n))
}

fn long_sum(n: usize) -> String {
    let terms: String = (1..n).map(|j| format!("o2\nn{j}.5\no5\no1\nv{j}\no41\nv{}\nn2\n", j - 1)).collect();
    nl(n, format!("o54\n{}\n{terms}", n - 1))
}

fn deep_sum(n: usize) -> String {
    nl(n, "o0\n".repeat(n - 1) + &(0..n).map(|j| format!("v{j}\n")).collect::<String>())
}

fn many_rows(n: usize) -> String {
    let header =
        format!("g3 1 1 0\n{n} {n} 0 0 0\n{n} 0\n0 0\n{n} 0 0\n0 0 0 1\n0 0 0 0 0\n{} 0\n0 0\n0 0 0 0 0\n", 2 * n);
    let row = |i: usize| format!("C{i}\no2\nv{i}\no44\nv{0}\nJ{i} 2\n{i} 1.25\n{0} 0\n", (i + 1) % n);
    format!("{header}{}r\n{}b\n{}", (0..n).map(row).collect::<String>(), "1 4\n".repeat(n), "0 -1 1\n".repeat(n))
}

/// A banded quadratic programme. `line` lays out a code, two names and a number.
fn qps(n: usize, line: fn(&str, String, String, f64) -> String) -> String {
    let (x, r) = (|j: usize| format!("X{}", j % n), |i: usize| format!("R{}", i % n));
    let section = |each: &dyn Fn(usize) -> String| (0..n).map(each).collect::<String>();
    let rows = section(&|i| format!(" G  {}\n", r(i)));
    let columns = section(&|j| (0..4).map(|k| line("", x(j), r(j + 7 * k), 0.5 + k as f64)).collect());
    let (sides, bounds) =
        (section(&|i| line("", "B".into(), r(i), 1.5)), section(&|j| line("UP", "B".into(), x(j), 9.0)));
    let hessian = section(&|j| line("", x(j), x(j), 4.0) + &line("", x(j), x(j + 1), -1.0));
    format!("NAME\nROWS\n N  COST\n{rows}COLUMNS\n{columns}RHS\n{sides}BOUNDS\n{bounds}QUADOBJ\n{hessian}ENDATA\n")
}

fn main() {
    const SIZE: usize = 10_000;
    type Writer = fn(usize) -> String;
    let files: [(&str, Writer); 5] = [
        (".nl, one long sum", long_sum),
        (".nl, one deeply nested sum", deep_sum),
        (".nl, many constraints", many_rows),
        ("QPS, fixed", |n| qps(n, |code, a, b, value| format!(" {code:2} {a:8}  {b:8}  {value}\n"))),
        ("QPS, free", |n| qps(n, |code, a, b, value| format!(" {code} {a} {b} {value}\n"))),
    ];
    println!("| File | {SIZE} variables | {} variables | Ratio | MB a second |\n|---|---|---|---|---|", 10 * SIZE);
    for (name, write) in files {
        let (small, large) = (write(SIZE), write(10 * SIZE));
        let read = |text: &str| drop(black_box(formats::parse(text.as_bytes()).expect("the file is sound")));
        let [short, long] = race([&mut || read(&small), &mut || read(&large)]);
        println!(
            "| {name} | {} | {} | {:.1} | {:.0} |",
            time(short),
            time(long),
            long / short,
            large.len() as f64 / long / 1e6
        );
    }
}
