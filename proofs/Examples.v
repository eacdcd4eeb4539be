(** The theorems are not vacuous: some programs are related, and some are not. *)
From Lockstep Require Import Main Exported.
Local Open Scope positive_scope.

Local Notation x := 1 (only parsing).
Local Notation y := 2 (only parsing).
Local Notation f := 1 (only parsing).
Local Notation g := 2 (only parsing).

(** * The paper's example of dead variable elimination *)

Definition count_with xs (rest : list expression) :=
  Define f xs (If (Binary IGtS (Var x) (Int 9)) (Return (Int 1)) (App f (Binary IAdd (Var x) (Int 1) :: rest))).
Definition before := Fun [count_with [x; y] [Var y]] (App f [Int 3; Int 2]).
Definition after := Fun [count_with [x] []] (App f [Int 3]).

Example dve_gives_the_papers_result m : dve [] (analyse_live m before) = after.
Proof. now destruct m. Qed.

Example the_papers_programs_are_similar m : programs_related Sim m before m after.
Proof.
  assert (Formed : well_formed [] before).
  { constructor; [intros ? [<- | []]|]; repeat econstructor. }
  destruct (analyse_live_sound m _ Formed) as [Live Same]. intros inputs.
  pose proof (dve_similar m _ (defined inputs) _ Live (fun _ _ => eq_refl)) as Similar.
  rewrite Same, dve_gives_the_papers_result in Similar. exact Similar.
Qed.

Example uce_drops_functions_that_only_dead_code_applies :
  let s := Fun [Define f [] (App g []); Define g [] (App f [])] (If (Int 0) (App f []) (Return (Var x))) in
  uce (analyse_reach s) = Return (Var x).
Proof. reflexivity. Qed.

Example uce_keeps_functions_that_others_apply :
  let s := Fun [Define g [] (Return (Var x)); Define f [] (App g [])] (App f []) in uce (analyse_reach s) = s.
Proof. reflexivity. Qed.

(** * Programs that are not related *)

Lemma gives_back m L V e v : eval V e = Some v -> terminates (IL m) (L, V, Return e) (Some v).
Proof. intros <-. apply return_terminates. Qed.

Local Ltac step := eapply star_terminates; [apply star_one; cbn; econstructor; reflexivity|].

Lemma same_result p m s m' s' v w :
  programs_related p m s m' s' ->
  terminates (IL m) ([], defined (fun _ => zero), s) (Some v) ->
  terminates (IL m') ([], defined (fun _ => zero), s') w -> w = Some v.
Proof.
  intros Related (a & Ha & Ta & Ra) (b & Hb & Tb & <-).
  pose proof (related_reduction_closed _ _ _ _ _ _ _ Ha Hb (Related _)) as H.
  destruct (terminates_forward _ _ _ _ _ _ H (terminal_terminates _ _ Ta)) as [T | [_ ?]]; [|congruence].
  destruct (stable_terminates _ _ _ (terminal_stable _ _ Tb) T). congruence.
Qed.

Example different_results_are_not_related p m : ~ programs_related p m (Return (Int 1)) m (Return (Int 2)).
Proof. intros H. eapply same_result in H; [|now apply gives_back ..]. discriminate. Qed.

Definition captures := Fun [Define f [] (Return (Var x))] (Let x (Int 2) (App f [])).

Example the_two_semantics_differ p : ~ programs_related p Functional captures Imperative captures.
Proof.
  unfold captures. intros H. eapply same_result in H; [|do 3 step; now apply gives_back ..]. discriminate.
Qed.

Definition divides := Let y (Binary IDivS (Int 1) (Var x)) (Return (Int 1)).

Example a_failure_may_not_be_added p m : ~ programs_related p m (Return (Int 1)) m divides.
Proof.
  intros H. eapply same_result with (w := None) in H; [discriminate | now apply gives_back|].
  apply stuck_terminates; [inversion 1; discriminate | reflexivity].
Qed.

Example a_failure_may_not_be_dropped_under_bisimilarity m : ~ programs_related Bisim m divides m (Return (Int 1)).
Proof. intros H. apply (a_failure_may_not_be_added Bisim m). intros inputs. apply bisim_sym, H. Qed.

Definition spins := Fun [Define f [] (App f [])] (App f []).

Example a_silent_loop_does_not_end p m : ~ programs_related p m spins m (Return (Int 1)).
Proof.
  intros H. specialize (H (fun _ => zero)).
  assert (Never : forall w, ~ terminates (IL m) ([], defined (fun _ => zero), spins) w).
  { intros w (c & Star & Terminal & _)%(step_terminates (IL m) _ _ _ (StepFun _ _ _ _ _)).
    set (loop := (_, _, App f [])) in Star.
    assert (Step : reduces m loop None loop).
    { set (V := defined (fun _ => zero)). set (L := [closures V [Define f [] (App f [])]]).
      generalize (StepApp m L V f [] _ _ _ eq_refl eq_refl eq_refl). now destruct m. }
    clearbody loop. induction Star as [|a b c Hab _ IH]; [exact (Terminal _ _ Step)|].
    apply IH; [exact Terminal|]. now rewrite (reduces_deterministic _ _ _ _ _ Hab Step). }
  now destruct (terminates_backward _ _ _ _ _ _ H (return_terminates _ _ _ _)) as [?%Never | [_ ?%Never]].
Qed.

(** * A pair that the checker relates *)

Definition without_division := Witness
  (Both (Graph 1 2 [NLet y (Binary IDivS (Int 1) (Var x)) 2; NReturn (Int 1)] []) (Graph 1 0 [NReturn (Int 1)] []))
  (Both [(x, x); (y, y)] []) [] [].

Example a_failure_may_be_dropped_under_similarity : programs_related Sim Imperative divides Imperative (Return (Int 1)).
Proof. run_checker without_division. Qed.

Example the_checker_keeps_failures_under_bisimilarity :
  check (graphs without_division) [] Bisim [] = Rejected (MayFailAlone Left).
Proof. vm_compute. reflexivity. Qed.

(** * A pair that is related in every context *)

Example a_constant_may_be_inlined m p : interchangeable m p (Let x (Int 1) (Return (Var x))) (Return (Int 1)).
Proof. intros r L L' V _. eapply sim_step_left; [now constructor | now apply sim_return]. Qed.

(** * A pair that only a context tells apart *)

Example a_context_sees_the_arguments p : ~ related_in_every_context p (App f [Int 1]) (App f [Int 2]).
Proof.
  intros H. specialize (H (InContinuation [Define f [x] (Return (Var x))] Hole)).
  eapply same_result in H; [|do 2 step; now apply gives_back ..]. discriminate.
Qed.
