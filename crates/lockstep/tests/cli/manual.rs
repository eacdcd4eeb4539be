//! The manual is true: its commands run, and print what it shows.

use std::fs;

use crate::shared::checkout;
use crate::shared::folder::Folder;

const PAGES: [&str; 6] = [
    "README.md",
    "docs/il.md",
    "docs/getting-started.md",
    "docs/commands.md",
    "docs/checking.md",
    "docs/toolchains.md",
];

/// Sizes and offsets move as the passes improve.
fn without_numbers(text: &str) -> String {
    let words = text.split_whitespace();
    words
        .map(|word| if word.contains(|c: char| c.is_ascii_digit()) { "N" } else { word })
        .collect::<Vec<_>>()
        .join(" ")
}

/// `shown` may leave out lines with `...`.
fn matches(shown: &str, printed: &str) -> bool {
    let (shown, printed) = (without_numbers(shown), without_numbers(printed));
    let pieces: Vec<_> = shown.split("...").map(str::trim).collect();
    let found = pieces.iter().try_fold(&*printed, |rest, piece| Some(rest.split_once(piece)?.1));
    if pieces.len() == 1 { shown == printed } else { found.is_some() }
}

/// Each command of the `sh` and `console` blocks, with the output that a `console` block shows.
fn commands(page: &str) -> Vec<(&str, Option<&str>)> {
    let mut commands = Vec::new();
    for block in page.split("```").skip(1).step_by(2) {
        if let Some(lines) = block.strip_prefix("sh\n") {
            commands.extend(lines.lines().map(|line| (line, None)));
        } else if let Some(session) = block.strip_prefix("console") {
            let steps = session.split("\n$ ").skip(1).map(|step| step.split_once('\n').unwrap_or((step, "")));
            commands.extend(steps.map(|(line, output)| (line, Some(output))));
        }
    }
    commands
}

#[test]
fn the_commands_in_the_manual_work() {
    for page in PAGES {
        let text = fs::read_to_string(checkout().join(page)).unwrap();
        let folder = Folder::empty();
        std::os::unix::fs::symlink(checkout().join("examples"), folder.path("examples")).unwrap();
        // `.ci/run` runs the commands that build and test the checkout.
        let commands = commands(&text).into_iter().filter(|(line, _)| !line.starts_with("cargo "));
        let mut count = 0;
        for (line, shown) in commands {
            let code = line.rsplit_once("# exits ").map_or(0, |(_, code)| code.parse().unwrap());
            let printed = folder.shell(&format!("exec 2>&1; {line}")).exits(code).stdout;
            assert!(
                shown.is_none_or(|shown| matches(shown, &printed)),
                "{page}: `{line}` printed\n{printed}"
            );
            count += 1;
        }
        assert!(count > 0, "{page} has no commands");
    }
}

#[test]
fn the_links_in_the_manual_lead_to_files() {
    let pages = fs::read_dir(checkout().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.chain([checkout().join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for target in prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            let exists = target.contains("://") || target.is_empty() || page.with_file_name(target).exists();
            assert!(exists, "{} links to {target}", page.display());
        }
    }
}

#[test]
fn the_manual_the_man_page_and_the_completions_know_every_option() {
    let folder = Folder::empty();
    let read = |page| fs::read_to_string(checkout().join(page)).unwrap();
    let (general, for_il) = (read("docs/commands.md"), read("docs/il.md"));
    let man_page = folder.run("man").exits(0).stdout.replace("\\-", "-");
    assert!(man_page.contains(".TH lockstep 1") && man_page.contains("EXIT STATUS"));
    let scripts = ["bash", "zsh", "fish", "powershell"]
        .map(|shell| folder.run(&format!("completions {shell}")).exits(0).stdout);
    for command in ["opt", "check", "audit", "compile", "why", "run", "analyze", "convert", "decide"] {
        let is_for_il = !["opt", "check", "audit", "compile", "why"].contains(&command);
        let help = folder.run(&format!("{command} -h")).exits(0).stdout;
        let words = help.split(|c: char| !c.is_ascii_alphabetic() && c != '-');
        for option in words.filter(|word| word.starts_with("--") && *word != "--help") {
            let is_documented = general.contains(option) || is_for_il && for_il.contains(option);
            assert!(is_documented, "the manual lacks `{command} {option}`");
            assert!(man_page.contains(option) && scripts.iter().all(|script| script.contains(&option[2..])));
        }
    }
}
