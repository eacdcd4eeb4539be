(** The checker: walks both programs from each pair, along every path, to the next pairs. Follows [walk.rs]. *)
From Lockstep Require Export Recursion Elimination Facts Splits.
Local Open Scope N_scope.

Section Check.
  Context {K : keys}.

  (** Two terms that are related whenever [equalities] hold. *)
  Record paired := Pair { terms : both point; held : option side; equalities : list equality }.

  (** The numbered pairs, by the term on each side. *)
  Definition index := PositiveMap.t (list (positive * paired)).
  Definition pairs_at (idx : index) n := match PositiveMap.find n idx with Some pairs => pairs | None => [] end.
  Definition index_by side (pairs : list (positive * paired)) : index :=
    fold_right (fun entry idx => let n := on side (terms (snd entry)) in PositiveMap.add n (entry :: pairs_at idx n) idx)
      (PositiveMap.empty _) pairs.

  Definition work node := 1 + N.of_nat (length (operands node)).

  (** Where a path has got to. *)
  Record goal := Goal {
    known : path;
    at_point : both point;
    (** A side waits at a term that is part of a pair, for the other to arrive. *)
    waiting : both bool;
    (** Whether a side has stepped since the pair under proof. *)
    moved : both bool;
    budget : N
  }.

  Definition knowing w st budget := Goal st (at_point w) (waiting w) (moved w) budget.
  Definition release w side := Goal (known w) (at_point w) (put side false (waiting w)) (moved w) (budget w).

  (** Whether [node] assigns a [select] that the path does not decide and neither side has met. The other side
      may have a conditional in its place, and then that is better split first. *)
  Definition is_new_select st side node :=
    match node with
    | NAssign [_] (TSelect :: ts) _ =>
        match evaluate_symbols st side ts with
        | Some (st, c :: b :: a :: _) => negb (Pos.eqb (fresh (fst (apply_select st a b c))) (fresh st))
        | _ => false
        end
    | _ => false
    end.

  Section Walk.
    Variables (programs : both program) (p : relation) (idx : both index) (keeps_types : bool).

    Definition is_paired side n := PositiveMap.mem n (on side idx).
    Definition pair_at (n : both point) :=
      find (fun entry => Pos.eqb (on_right (terms (snd entry))) (on_right n)) (pairs_at (on_left idx) (on_left n)).

    Definition arrive w side n :=
      Goal (known w) (put side n (at_point w)) (put side (is_paired side n) (waiting w)) (put side true (moved w))
        (budget w).

    Definition node_of w side := node_at (on side programs) (on side (at_point w)).

    (** Sim-Let-Op, Sim-Expansion-Closed and If-Elimination: silent steps on one side. Gives what stopped
        it, with [None] if it waits; or nothing if the budget is spent. *)
    Definition run_once side (waits_at_select : bool) (again : goal -> option (goal * option progress)) w :=
      let node := node_of w side in
      if if on side (waiting w) then true else if waits_at_select then is_new_select (known w) side node else false
      then Some (w, None)
      else if budget w <? work node then None else
      let (st, progress) := take_step (known w) side node in
      let w := knowing w st (budget w - work node) in
      match progress with To next => again (arrive w side next) | _ => Some (w, Some progress) end.

    Definition run_side side waits_at_select := recurse (run_once side waits_at_select) None.

    Definition failures_agree w (rest : unit -> verdict) :=
      match may_fail_alone (known w) p with Some side => Rejected (MayFailAlone side) | None => rest tt end.

    Definition question_of w side (result : option progress) : question :=
      match result with
      | Some (Undecided s) =>
          Some (s, match node_of w side with NSwitch _ cases default => Some (cases, default) | _ => None end)
      | _ => None
      end.

    Definition take_arm (arms : both (option point)) side w :=
      match on side arms with Some n => arrive w side n | None => w end.

    (** Takes one side past a store that is needless. That does not count as a step. *)
    Definition past_store w side (result : option progress) :=
      match result with
      | Some (Ready ss) =>
          option_map
            (fun '(st, n) =>
               Goal st (put side n (at_point w)) (put side (is_paired side n) (waiting w)) (moved w) (budget w))
            (eliminate (on side programs) side (known w) (on side (at_point w)) ss)
      | _ => None
      end.

    Section Pair.
      (** Zero for the roots, which come before every pair. *)
      Variable under_proof : N.

      Definition application_rule w id pairing :=
        let lacks_progress side := (Npos id <=? under_proof) && negb (on side (moved w)) in
        if lacks_progress Left then Rejected (NoProgress Left)
        else if lacks_progress Right then Rejected (NoProgress Right)
        else failures_agree w (fun _ =>
          if all_hold keeps_types (known w) (equalities pairing) then Accepted (budget w) else Rejected EqualityFails).

      Section Rules.
        Variable follow : goal -> verdict.

        Fixpoint sim_cond_rule w (cases : list case) budget :=
          match cases with
          | [] => Accepted budget
          | (d, arms) :: cases =>
              match follow (take_arm arms Right (take_arm arms Left (knowing w (decide (known w) d) budget))) with
              | Accepted left_over => sim_cond_rule w cases left_over
              | rejected => rejected
              end
          end.

        Definition bisim_term_rule w xs ys :=
          if all_equal (known w) xs ys then failures_agree w (fun _ => Accepted (budget w))
            else Rejected DifferentResults.

        Definition sim_let_call_rule w xs ys a results (next : both point) :=
          if all_equal (known w) xs ys then failures_agree w (fun _ =>
            let w := knowing w (after_call (known w) a xs results) (budget w) in
            follow (arrive (arrive w Left (on_left next)) Right (on_right next)))
          else Rejected DifferentArguments.

        Definition synchronise w xs ys :=
          match node_of w Left, node_of w Right with
          | NReturn _, NReturn _ => bisim_term_rule w xs ys
          | NExtern x a _ s, NExtern y b _ t =>
              if action_eq a b then sim_let_call_rule w xs ys a (Both x y) (Both s t) else Rejected DifferentActions
          | _, _ => Rejected DifferentBehaviour
          end.

        Definition choose_rule w (l r : option progress) :=
          match split (known w) (Both (question_of w Left l) (question_of w Right r)), l, r with
          | Some cases, _, _ => sim_cond_rule w cases (budget w)
          | _, None, None =>
              match pair_at (at_point w) with
              | Some (id, pairing) => application_rule w id pairing
              | None => follow (release w (if on_left (moved w) && negb (on_right (moved w)) then Right else Left))
              end
          | _, None, _ => follow (release w Left)
          | _, _, None => follow (release w Right)
          | _, Some Stuck, Some Stuck => Accepted (budget w)
          | _, Some (Ready xs), Some (Ready ys) => synchronise w xs ys
          | _, _, _ => Rejected DifferentBehaviour
          end.
      End Rules.

      (** Store-Elimination is for a store that the other side does not make now. *)
      Definition store_elimination w l r :=
        let are_in_step :=
          match l, r with
          | Some (Ready xs), Some (Ready ys) => accepted (synchronise (fun _ => Accepted 0) w xs ys)
          | _, _ => false
          end in
        if are_in_step then None else or_else (past_store w Left l) (past_store w Right r).

      Definition sim_error_applies l := match p, l with Sim, Some Stuck => true | _, _ => false end.

      Definition follow_once follow w :=
        match run_side Left false w with
        | None => Rejected OutOfBudget
        | Some (w, l) =>
            if sim_error_applies l then Accepted (budget w) else
            let left_is_at_if := match question_of w Left l with Some (_, None) => true | _ => false end in
            match run_side Right left_is_at_if w with
            | None => Rejected OutOfBudget
            | Some (w, r) => match store_elimination w l r with Some w => follow w | None =>
              choose_rule follow w l r end
            end
        end.

      (** Checks all paths from [start], knowing only the equalities [qs]. *)
      Definition check_from start waits qs budget :=
        recurse follow_once (Rejected OutOfBudget)
          (Goal (fold_left assume qs blank) start waits (Both false false) budget).
    End Pair.

    Definition waits_if_held pairing :=
      match held pairing with Some side => put side true (Both false false) | None => Both false false end.

    Fixpoint check_pairs (pairs : list (positive * paired)) budget :=
      match pairs with
      | [] => Accepted budget
      | (id, pairing) :: pairs =>
          match check_from (Npos id) (terms pairing) (waits_if_held pairing) (equalities pairing) budget with
          | Accepted budget => check_pairs pairs budget
          | rejected => rejected
          end
      end.

    Definition roots := Both (root (on_left programs)) (root (on_right programs)).

    Definition check_all inputs pairs budget :=
      let waits := Both (is_paired Left (on_left roots)) (is_paired Right (on_right roots)) in
      match check_from 0 roots waits inputs budget with
      | Accepted budget => check_pairs pairs budget
      | rejected => rejected
      end.
  End Walk.

  Definition initial_budget (programs : both program) (proof : list paired) :=
    let size node := work node + match node with NSwitch _ cases _ => N.of_nat (S (length cases)) | _ => 0 end in
    let parts g := PositiveMap.fold (fun _ node sum => sum + size node) (nodes g) 0 in
    2 ^ 18 + 64 * (N.of_nat (length proof) + parts (on_left programs) + parts (on_right programs)).

  (** Whether [proof] shows that [programs] are related whenever [inputs] hold at their roots. The kernel also
      refuses a proof that names what does not exist or repeats a pair, which soundness does not need. *)
  Definition check (programs : both program) (inputs : list equality) (p : relation) (proof : list paired) :=
    let pairs := numbered_from 1 proof in
    let is_computed q := match equals q with OperandValue _ _ | OperandWithin _ _ => true | _ => false end in
    let keeps_types := existsb (fun pair => existsb is_computed (equalities pair)) proof in
    check_all programs p (Both (index_by Left pairs) (index_by Right pairs)) keeps_types inputs pairs
      (initial_budget programs proof).
End Check.
