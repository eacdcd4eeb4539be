(** The checker: walks both programs from each pair, along every path, to the next pairs. Follows
    [walk.rs] in [kernel/src], budget included, with [split.rs] and [State::synchronise]. *)
From Lockstep Require Export Recursion State.
Local Open Scope N_scope.

Fixpoint token_count e : N :=
  match e with
  | Var _ | Const _ => 1
  | Unary _ e => 1 + token_count e
  | Binary _ e f => 1 + token_count e + token_count f
  end.
Definition work node := fold_left (fun sum e => sum + token_count e) (operands node) 1.

(** Where a path has got to. *)
Record goal := {
  known : path_state;
  at_point : both point;
  (** A side waits at a term that is part of a pair, for the other to arrive. *)
  waiting : both bool;
  (** Whether a side has stepped since the pair under proof. *)
  moved : both bool;
  budget : N
}.

Definition knowing w st budget :=
  {| known := st; at_point := at_point w; waiting := waiting w; moved := moved w; budget := budget |}.
Definition release w side :=
  {| known := known w; at_point := at_point w; waiting := put side false (waiting w); moved := moved w;
     budget := budget w |}.

(** The numbered pairs, by the term on each side. *)
Definition index := Map.t (list (positive * paired)).
Definition pairs_at (idx : index) n := match Map.find n idx with Some pairs => pairs | None => [] end.
Definition index_by side (pairs : list (positive * paired)) : index :=
  fold_right (fun entry idx => let n := on side (terms (snd entry)) in Map.add n (entry :: pairs_at idx n) idx)
    (Map.empty _) pairs.

Section Walk.
  Variables (programs : both graph) (p : relation) (idx : both index).

  Definition is_paired side n := Map.mem n (on side idx).
  Definition pair_at (n : both point) :=
    find (fun entry => Pos.eqb (on_right (terms (snd entry))) (on_right n)) (pairs_at (on_left idx) (on_left n)).

  Definition arrive w side n := {|
    known := known w;
    at_point := put side n (at_point w);
    waiting := put side (is_paired side n) (waiting w);
    moved := put side true (moved w);
    budget := budget w
  |}.

  Definition node_of w side := node_at (on side programs) (on side (at_point w)).

  (** Sim-Let-Op, Sim-Expansion-Closed and If-Elimination: silent steps on one side. Gives what stopped
      it, with [None] if it waits; or nothing if the budget is spent. *)
  Definition run_once side (again : goal -> option (goal * option progress)) w :=
    if on side (waiting w) then Some (w, None) else
    let node := node_of w side in
    if budget w <? work node then None else
    let (st, progress) := take_step (on side programs) (known w) side node in
    let w := knowing w st (budget w - work node) in
    match progress with To next => again (arrive w side next) | _ => Some (w, Some progress) end.

  Definition run side := recurse (run_once side) None.

  Definition failures_agree w (rest : unit -> verdict) :=
    match may_fail_alone (known w) p with Some side => Rejected (MayFailAlone side) | None => rest tt end.

  Section Pair.
    (** Zero for the roots, which come before every pair. *)
    Variable under_proof : N.

    Definition application_rule w id pairing :=
      let lacks_progress side := (Npos id <=? under_proof) && negb (on side (moved w)) in
      if lacks_progress Left then Rejected (NoProgress Left)
      else if lacks_progress Right then Rejected (NoProgress Right)
      else failures_agree w (fun _ =>
        if holds (known w) (equalities pairing) then Accepted (budget w) else Rejected EqualityFails).

    Section Rules.
      Variable follow : goal -> verdict.

      Definition sim_cond_rule w condition :=
        match follow (knowing w (decide (known w) condition true) (budget w)) with
        | Accepted left_over => follow (knowing w (decide (known w) condition false) left_over)
        | rejected => rejected
        end.

      Definition bisim_term_rule w xs ys :=
        if all_equal (known w) xs ys then failures_agree w (fun _ => Accepted (budget w))
        else Rejected DifferentResults.

      Definition sim_let_call_rule w xs ys (results : both var) (next : both point) :=
        if all_equal (known w) xs ys then failures_agree w (fun _ =>
          let (st, reply) := in_table (known w) (unknown (table (known w))) in
          let st := write (write st Left (on_left results) reply) Right (on_right results) reply in
          follow (arrive (arrive (knowing w st (budget w)) Left (on_left next)) Right (on_right next)))
        else Rejected DifferentArguments.

      Definition synchronise w xs ys :=
        match node_of w Left, node_of w Right with
        | NReturn _, NReturn _ => bisim_term_rule w xs ys
        | NExtern x a _ s, NExtern y b _ t =>
            if Pos.eqb a b then sim_let_call_rule w xs ys (Both x y) (Both s t) else Rejected DifferentActions
        | _, _ => Rejected DifferentBehaviour
        end.

      Definition choose_rule w (l r : option progress) :=
        match l, r with
        | Some (Undecided condition), _ | _, Some (Undecided condition) => sim_cond_rule w condition
        | None, None =>
            match pair_at (at_point w) with
            | Some (id, pairing) => application_rule w id pairing
            | None => follow (release w (if on_left (moved w) && negb (on_right (moved w)) then Right else Left))
            end
        | None, _ => follow (release w Left)
        | _, None => follow (release w Right)
        | Some Stuck, Some Stuck => Accepted (budget w)
        | Some (Ready xs), Some (Ready ys) => synchronise w xs ys
        | _, _ => Rejected DifferentBehaviour
        end.

      Definition sim_error_applies l := match p, l with Sim, Some Stuck => true | _, _ => false end.

      Definition follow_once w :=
        match run Left w with
        | None => Rejected OutOfBudget
        | Some (w, l) =>
            if sim_error_applies l then Accepted (budget w) else
            match run Right w with None => Rejected OutOfBudget | Some (w, r) => choose_rule w l r end
        end.
    End Rules.

    (** Checks all paths from [start], knowing only the equalities [qs]. *)
    Definition extension_rule start waits qs budget :=
      recurse follow_once (Rejected OutOfBudget)
        {| known := fold_left assume qs blank; at_point := start; waiting := waits;
           moved := Both false false; budget := budget |}.
  End Pair.

  Definition waits_if_held pairing :=
    match held pairing with Some side => put side true (Both false false) | None => Both false false end.

  Fixpoint check_pairs (pairs : list (positive * paired)) budget :=
    match pairs with
    | [] => Accepted budget
    | (id, pairing) :: pairs =>
        match extension_rule (Npos id) (terms pairing) (waits_if_held pairing) (equalities pairing) budget with
        | Accepted budget => check_pairs pairs budget
        | rejected => rejected
        end
    end.

  Definition roots := Both (root (on_left programs)) (root (on_right programs)).

  Definition check_all inputs pairs budget :=
    let waits := Both (is_paired Left (on_left roots)) (is_paired Right (on_right roots)) in
    match extension_rule 0 roots waits inputs budget with
    | Accepted budget => check_pairs pairs budget
    | rejected => rejected
    end.

  Definition has_var side x := Npos x <=? var_count (on side programs).
  Definition has_term pairing side := Map.mem (on side (terms pairing)) (nodes (on side programs)).

  (** Its terms and variables exist, and no other pair has the same terms. *)
  Definition pair_well_formed '((id, pairing) : positive * paired) :=
    has_term pairing Left && has_term pairing Right &&
    forallb (fun q => has_var (equality_side q) (equality_var q) &&
                      match equals q with OperandVar side x => has_var side x | OperandConst _ => true end)
      (equalities pairing) &&
    match pair_at (terms pairing) with Some (first, _) => Pos.eqb first id | None => false end.
End Walk.

Definition initial_budget (programs : both graph) (proof : list paired) :=
  let parts g := Map.fold (fun _ node sum => sum + work node) (nodes g) 0 in
  2 ^ 18 + 64 * (N.of_nat (length proof) + parts (on_left programs) + parts (on_right programs)).

(** Whether [proof] shows that [programs] are related whenever [inputs] hold at their roots. *)
Definition check (programs : both graph) (inputs : list equality) (p : relation) (proof : list paired) :=
  let pairs := numbered_from 1 proof in
  let idx := Both (index_by Left pairs) (index_by Right pairs) in
  if forallb (pair_well_formed programs idx) pairs
  then check_all programs p idx inputs pairs (initial_budget programs proof)
  else Rejected Malformed.
