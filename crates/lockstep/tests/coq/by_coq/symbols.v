(* The other half of symbols.rs. *)
Local Open Scope N_scope.

Definition mix digest code := N.land (31 * digest + code) 4294967295.

(* Symbols are numbered in the order in which they turn up. *)
Record progress := { symbols_made : symbols; numbers : Map.t N; count : N; digest : N }.

Definition note T (code : N) numbers count before :=
  {| symbols_made := T; numbers := numbers; count := count; digest := mix (digest before) code |}.

Definition apply_and_note op a before b :=
  let numbered T s kind :=
    match Map.find s (numbers before) with
    | Some number => note T (2 * number + kind) (numbers before) (count before) before
    | None =>
        note T (2 * count before + kind) (Map.add s (count before) (numbers before)) (count before + 1) before
    end in
  match apply_int (symbols_made before) op a b with
  | (T, Total s) => numbered T s 1
  | (T, Partial s) => numbered T s 2
  | (T, Fails) => note T 0 (numbers before) (count before) before
  end.

(* The digest after each operator and first operand. *)
Definition digests (operators : list (operator * bool)) (operands : list expression) : list N :=
  match evaluate_all blank Left operands with
  | (st, Some values) =>
      let row '(before, found) '((op, is_unary), a) :=
        let after := fold_left (apply_and_note op a) (if is_unary : bool then [a] else values) before in
        (after, digest after :: found) in
      let start := {| symbols_made := table st; numbers := Map.empty N; count := 0; digest := 0 |} in
      rev (snd (fold_left row (list_prod operators values) (start, [])))
  | (_, None) => []
  end.

(* A digest of what is known where the second operand is zero, for each operand and truth assumed of it. *)
Definition facts (atoms : nat) (operands : list expression) : list N :=
  match evaluate_all blank Left operands with
  | (st, Some ((_ :: second :: _) as values)) =>
      let note st digest a :=
        let truth := match known_truth st a with None => 0 | Some b => 1 + N.b2n b end in
        fold_left (fun digest b => mix digest (N.b2n (equal st a b)))
          (firstn atoms values) (mix digest truth) in
      let assuming '(condition, truth) :=
        fold_left (note (decide (decide st second false) condition truth)) values 0 in
      map assuming (list_prod values [false; true])
  | _ => []
  end.
