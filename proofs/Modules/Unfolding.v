(** One side of a proof: a state of a lifted program stands for a frame and for the callers that unfolded it,
    and where the program goes, the instance goes. *)
From Lockstep Require Export Activation Worlds.

(** A lifted function, with what it shows of its outcomes and how long those are. *)
Record lifting := Lifting { its_plan : plan; its_program : program; its_shown : list nat; outcome_length : nat }.

Section Unfolding.
  Variables (outside : setting) (v : view).
  Notation m := (viewed v).
  Notation Instance := (instance outside m (allocated v)).

  (** How a request appears as a system call, and where the reply has each of its [count] results. *)
  Inductive appears (r : request) (operands : list Z) (count : nat) : action -> list Z -> (nat -> nat) -> Prop :=
  | AppearsAsItIs : appears r operands count (action_of v r) operands (fun i => i)
  | AppearsAsPair number signed s :
      s = on (view_side v) signed -> r = Invoke (Direct (signed_function s)) -> at_index (signatures v) number =
        Some signed ->
      count = S (length (result_types (type_at m (signed_function s)))) ->
      appears r operands count (Action (OfPair (on_right signed)) Everything None) (map (source_value operands) (passed
        s))
        (position_in (shown s)).

  Variable L : lifting.
  Notation g := (its_program L).
  Notation resumes := (resumes v (its_plan L) g).

  Inductive unfolded_by (E : variables) : scope -> callers -> Prop :=
  | NoCaller sc : ending_of sc = Outermost (its_shown L) -> S (results_in sc) = outcome_length L -> unfolded_by E sc []
  | Caller sc xs n outer caller others :
      ending_of sc = Inner xs n -> length xs = S (results_in sc) -> (copy outer < copy sc)%positive ->
      resumes outer E caller xs n -> unfolded_by E outer others -> unfolded_by E sc (caller :: others).

  Definition stands_for E n f inner := exists sc, frame_lifts v (its_plan L) g sc E f n /\ unfolded_by E sc inner.

  Lemma resumes_kept sc copy' E E' caller xs n :
    resumes sc E caller xs n -> keeps_below copy' E E' -> (copy sc < copy')%positive -> resumes sc E' caller xs n.
  Proof.
    intros H Kept ? E1 reply Later. apply H. apply keeps_below_trans with (Pos.succ (copy sc)) E'; [|exact Later | lia].
    intros c i k ?. apply Kept. lia.
  Qed.

  Lemma unfolded_by_kept E sc inner : unfolded_by E sc inner ->
    forall copy' E', keeps_below copy' E E' -> (copy sc <= copy')%positive -> unfolded_by E' sc inner.
  Proof.
    induction 1 as [| ? ? ? ? ? ? ? ? ? ? ? IH]; intros copy' E' Kept ?; [now constructor|].
    econstructor; eauto; [eapply resumes_kept | eapply IH]; eauto; lia.
  Qed.

  Variable w : world.

  (** The program's world answers as the store [σ] does. *)
  Definition sees σ := forall q subject operands,
    let a := place outside m (allocated v) subject in
    ask w (opaque_of v q subject) operands = answer (given outside) q a (cell_at σ a) operands.

  (** How a frame and its callers go on in such a store, whatever waits below them. *)
  Definition goes (reach : configuration -> configuration -> Prop) f inner
    (next : store -> callers -> list callers -> configuration) :=
    forall σ waiting suspended, sees σ -> reach (Running σ f (inner ++ waiting) suspended) (next σ waiting suspended).
  Definition running f inner σ waiting := Running σ f (inner ++ waiting).
  Notation at_once := (fun c d => step Instance c None d).

  (** The program is at a system call, which is what the frame requests. *)
  Definition requesting E n f inner :=
    exists r operands next a arguments position xs n',
      calls g w E n a arguments position xs n' /\ appears r operands (length xs) a arguments position /\
      (forall reply, stands_for (assign_all E xs (padded (length xs) reply)) n' (next reply) inner) /\
      next_move m f = Request r operands next.

  Definition ends (result : option (list Z)) f inner :=
    match result with
    | Some values => exists outcome, length outcome = outcome_length L /\ values = select (its_shown L) outcome /\
      goes at_once f inner (fun σ => deliver σ outcome)
    | None => goes at_once f inner (fun σ _ => trapped outside σ)
    end.

  Lemma next_step E n f inner :
    stands_for E n f inner ->
    (exists E' n' f' inner', moves g (w, E, n) None (w, E', n') /\ stands_for E' n' f' inner' /\
      goes at_once f inner (running f' inner')) \/
    (terminal (machine g) (w, E, n) /\ ends (results g (w, E, n)) f inner) \/
    requesting E n f inner.
  Proof.
    intros (sc & Follows%(lifted_follows _ _ _ _ w) & Callers).
    assert (Goes : forall next, (forall σ waiting s, sees σ ->
      run_frame outside m (allocated v) σ f (inner ++ waiting) s = next σ waiting s) -> goes at_once f inner next).
    { intros next H σ waiting s Sees. rewrite <- (H _ _ _ Sees). constructor. }
    assert (Kept := fun E' H => unfolded_by_kept _ _ _ Callers _ E' H (Pos.le_refl _)). unfold run_frame in Goes.
    unfold requesting.
    destruct (next_move m f) as [f' | q subject operands next | r operands next | outcome |]; cbn [follows] in Follows.
    - destruct Follows as (E' & n' & ? & ? & ?). left. exists E', n', f', inner.
      split; [assumption | split; [exists sc; auto | now apply Goes]].
    - destruct (ask w _ operands) as [z|] eqn:Answer.
      + destruct Follows as (E' & n' & ? & ? & ?). left. exists E', n', (next z), inner.
        split; [assumption | split; [exists sc; auto|]]. apply Goes. intros σ ? ? Sees. now rewrite <- Sees, Answer.
      + apply stuck_terminal in Follows as [? ->]. right. left. split; [assumption|].
        apply Goes. intros σ ? ? Sees. now rewrite <- Sees, Answer.
    - assert (Stands : forall xs n', resumes sc E next xs n' ->
        forall reply, stands_for (assign_all E xs (padded (length xs) reply)) n' (next reply) inner).
      { intros xs n' Resumes reply. destruct (Resumes E reply (keeps_below_refl _ _)). exists sc. auto. }
      destruct Follows as [| | xs n' site x c copy' E1 n1 -> _ Code ? ? ? ? ? ?].
      1, 2: right; right; exists r, operands, next; do 5 eexists; split;
        [eassumption | split; [now econstructor; eauto | auto]].
      left. exists E1, n1, (first_frame (type_at m x) c operands), (next :: inner). split; [assumption | split].
      + eexists. split; [eassumption|].
        apply Caller with xs n' sc; auto; [eapply resumes_kept | eapply unfolded_by_kept]; eauto. lia.
      + apply Goes. intros. cbn [serve]. unfold call_function. now rewrite Code.
    - destruct Follows as (Length & atoms & Node & <-). unfold finish_node in Node.
      destruct Callers as [? Ending | ? xs n' outer caller others Ending ? ? Resumes Callers]; rewrite Ending in Node.
      + right. left. split; [inversion 1; subst; rewrite Node in *; discriminate|]. cbn [results]. unfold values_at.
        rewrite Node.
        cbn [operands]. rewrite evaluate_atoms, atoms_at_values. exists (map (atom_value E) atoms).
        repeat split; [congruence | now apply Goes].
      + destruct (Resumes E (map (atom_value E) atoms) (keeps_below_refl _ _)) as [Lifts Below].
        replace (length xs) with (length (map (atom_value E) atoms)) in Lifts, Below by congruence.
        rewrite padded_exact in Lifts, Below.
        left. do 4 eexists. split; [|split; [exists outer; split; [exact Lifts|] | now apply Goes]].
        * eapply MoveSilent; unfold values_at; rewrite Node; [apply evaluate_atoms|]. cbn.
          now rewrite (proj2 (Nat.eqb_eq _ _)) by congruence.
        * apply (unfolded_by_kept _ _ _ Callers _ _ Below), Pos.le_refl.
    - apply stuck_terminal in Follows as [? ->]. right. left. split; [assumption | now apply Goes].
  Qed.

  Lemma requesting_ready E n f inner : requesting E n f inner -> ready (machine g) (w, E, n).
  Proof.
    intros (? & ? & ? & a & arguments & ? & ? & ? & Calls & _). destruct (something_follows a arguments w) as [w' ?].
    do 2 eexists. apply (calls_moves _ _ _ _ _ _ _ _ _ _ _ Calls). now exists [], w'.
  Qed.

  Lemma follow_step E n f inner c :
    stands_for E n f inner -> moves g (w, E, n) None c ->
    exists E' n' f' inner', c = (w, E', n') /\ stands_for E' n' f' inner' /\ goes at_once f inner (running f' inner').
  Proof.
    intros [(E' & n' & f' & inner' & Move & ?) | [[Terminal _] | Stable%requesting_ready%ready_stable]]%next_step Step;
      [| destruct (Terminal _ _ Step) | destruct (Stable _ Step)].
    exists E', n', f', inner'. split; [exact (action_deterministic _ _ (machine g) _ _ _ _ Step Move) | assumption].
  Qed.

  Lemma follow_star c c' : star (machine g) c c' -> forall E n f inner, c = (w, E, n) -> stands_for E n f inner ->
    exists E' n' f' inner', c' = (w, E', n') /\ stands_for E' n' f' inner' /\
    goes (star Instance) f inner (running f' inner').
  Proof.
    induction 1 as [|? ? ? Step _ IH]; intros E n f inner -> Stands;
      [exists E, n, f, inner; repeat split; auto; intros ? ? ? _; apply star_refl|].
    destruct (follow_step _ _ _ _ _ Stands Step) as (E1 & n1 & f1 & inner1 & -> & Stands1 & First).
    destruct (IH _ _ _ _ eq_refl Stands1) as (E' & n' & f' & inner' & ? & ? & Rest). exists E', n', f', inner'.
    repeat split; auto. intros σ waiting s Sees. eapply star_step; [now apply First | now apply Rest].
  Qed.

  Lemma terminal_ends E n f inner :
    stands_for E n f inner -> terminal (machine g) (w, E, n) -> ends (results g (w, E, n)) f inner.
  Proof.
    intros [(? & ? & ? & ? & Move & _) | [[_ Ends] | Ready%requesting_ready]]%next_step Terminal;
      [destruct (Terminal _ _ Move) | exact Ends | destruct (ready_not_terminal _ _ Ready Terminal)].
  Qed.

  Lemma ready_requesting E n f inner : stands_for E n f inner -> ready (machine g) (w, E, n) -> requesting E n f inner.
  Proof.
    intros [(? & ? & ? & ? & Move & _) | [[Terminal _] | Requests]]%next_step Ready;
      [destruct (ready_stable _ _ Ready _ Move) | destruct (ready_not_terminal _ _ Ready Terminal) | exact Requests].
  Qed.
End Unfolding.
