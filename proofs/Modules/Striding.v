(** Where a lifted program strides, the instance goes: a needless store makes no difference to it. *)
From Lockstep Require Export Unfolding Strides.

Definition same_store σ σ' := forall a, cell_at σ a = cell_at σ' a.

Lemma same_store_set σ σ' a c : same_store σ σ' -> same_store (set_cell σ a c) (set_cell σ' a c).
Proof. intros H b. rewrite !cell_at_set. now destruct (Pos.eq_dec b a). Qed.

Lemma set_cell_twice a c c' : forall σ, set_cell (set_cell σ a c) a c' = set_cell σ a c'.
Proof. unfold set_cell. induction a; intros []; cbn; congruence. Qed.

Section Striding.
  Variables (outside : setting) (v : view) (L : lifting).
  Notation m := (viewed v).
  Notation Instance := (instance outside m (allocated v)).
  Notation g := (its_program L).
  Notation stands_for := (stands_for v L).
  Notation address p := (address_of (link outside) (location_of p)).

  (** [c] gets wherever [d] gets, though it may never get to [d]. *)
  Definition leads_to (c d : configuration) := forall e, plus Instance d e -> plus Instance c e.

  Lemma star_leads_to c d : star Instance c d -> leads_to c d.
  Proof. intros H e. now apply (star_plus Instance). Qed.

  Lemma store_runs w E n f inner p x next :
    stands_for E n f inner -> at_store g w E n p x next ->
    is_real p = true /\ (exists e, address p = place outside m (allocated v) e) /\
    exists f', stands_for E next f' inner /\ forall σ waiting s,
      run_frame outside m (allocated v) σ f waiting s =
        match store_into (cell_at σ (address p)) p x with
        | Some c => Running (set_cell σ (address p) c) f' waiting s
        | None => trapped outside σ s
        end.
  Proof.
    intros Stands (a & ts & vs & Node & Values & Store). destruct (something_follows a vs w) as [w' Follows].
    assert (Ready : ready (machine g) (w, E, n)).
    { do 2 eexists. exact (MoveExtern _ _ _ _ _ _ _ _ _ [] _ Values Node Follows). }
    destruct (ready_requesting outside _ _ _ _ _ _ _ Stands Ready)
      as (r & operands & after & a' & arguments & position & xs & n' & (ts' & Node' & Values') & Appears & Resumed &
        Move).
    rewrite Node in Node'. destruct xs; [|discriminate]. injection Node' as <- _ <-.
    rewrite Values in Values'. injection Values' as <-. destruct Appears; [|discriminate].
    destruct r as [c subject source | | []]; try discriminate. apply real_store in Store as (Real & -> & Changes).
    split; [exact Real | split; [now exists (Some subject)|]]. exists (after []). split; [exact (Resumed [])|].
    intros. unfold run_frame. rewrite Move. cbn [serve]. rewrite Changes. unfold place. now destruct (store_into _ p x).
  Qed.

  (** The program sees the store [σ0], which has what the instance's own has wherever that can look. *)
  Variable σ0 : store.
  Notation w := (world_of outside σ0).
  Definition agrees σ :=
    forall e, cell_at σ0 (place outside m (allocated v) e) = cell_at σ (place outside m (allocated v) e).

  Lemma agrees_same σ σ' : agrees σ -> same_store σ σ' -> agrees σ'.
  Proof. intros H Same e. now rewrite H. Qed.

  Lemma agrees_sees σ : agrees σ -> sees outside v w σ.
  Proof. intros H q subject operands. unfold opaque_of. now rewrite ask_world_of, <- H. Qed.

  (** The frame gets, as [reach] says, to one that the state [c] stands for. *)
  Definition arrives (reach : configuration -> configuration -> Prop) σ f inner c :=
    exists E n σ' f' inner', c = (w, E, n) /\ same_store σ σ' /\ stands_for E n f' inner' /\
      forall waiting s, reach (Running σ f (inner ++ waiting) s) (Running σ' f' (inner' ++ waiting) s).

  Lemma follow_needless σ E n f inner c :
    agrees σ -> stands_for E n f inner -> needless g (w, E, n) c -> arrives leads_to σ f inner c.
  Proof.
    intros Agrees Stands Needless.
    inversion Needless as [? ? ? p x next Store Has | ? ? ? p x next E' n' y next' Store Between Second]; subst;
      destruct (store_runs _ _ _ _ _ _ _ _ Stands Store) as (Real & [e Place] & f1 & Stands1 & Runs);
      assert (Cell : cell_at σ0 (address p) = cell_at σ (address p)) by (rewrite Place; apply Agrees).
    - destruct Has as [_ Has]. rewrite Cell in Has.
      exists E, next, (set_cell σ (address p) (cell_at σ (address p))), f1, inner.
      repeat split; [| exact Stands1 |].
      + intros a. rewrite cell_at_set. now destruct (Pos.eq_dec a _) as [->|].
      + intros waiting s. apply star_leads_to, star_one. generalize (Runs σ (inner ++ waiting) s). rewrite Has.
        intros <-. constructor.
    - destruct (follow_star outside _ _ _ _ _ Between _ _ _ _ eq_refl Stands1)
        as (? & ? & f2 & inner2 & [= <- <-] & Stands2 & Goes).
      destruct (store_runs _ _ _ _ _ _ _ _ Stands2 Second) as (_ & _ & f3 & _ & Runs2).
      exists E', n', σ, f2, inner2. repeat split; [exact Stands2|]. intros waiting s last (d & First & Rest).
      inversion First; subst. rewrite Runs2, <- (store_twice _ _ x y Real) in Rest.
      eexists. split; [constructor|]. rewrite Runs. destruct (store_into _ p x) as [c|] eqn:Stored; [|exact Rest].
      eapply star_trans; [apply Goes | eapply star_step; [constructor|]].
      + intros q subject operands. unfold opaque_of, ask. rewrite <- Cell in Stored.
        rewrite (after_store_answers _ _ _ _ _ Real Stored). fold (ask (world_of outside (set_cell σ0 (address p) c))
          (opaque_at q (locate_any m (allocated v) subject) (fst (query_type m q subject))) operands).
        rewrite ask_world_of, !cell_at_set, <- Agrees. reflexivity.
      + rewrite Runs2, cell_at_set. destruct (Pos.eq_dec _ _); [|easy].
        generalize (store_twice (cell_at σ (address p)) _ x y Real), (store_twice (cell_at σ (address p)) _ y x Real).
        rewrite Stored. intros Again. rewrite Again in *.
        destruct (store_into (cell_at σ _) p y); [|discriminate]. now rewrite set_cell_twice.
  Qed.

  Lemma follow_silent σ E n f inner c :
    agrees σ -> stands_for E n f inner -> moves g (w, E, n) None c -> arrives (plus Instance) σ f inner c.
  Proof.
    intros Sees%agrees_sees Stands Move.
    destruct (follow_step outside _ _ _ _ _ _ _ _ Stands Move) as (E' & n' & f' & inner' & -> & ? & Goes).
    exists E', n', σ, f', inner'. repeat split; [assumption|]. intros. now apply plus_one, Goes.
  Qed.

  Lemma arrives_then (first second both : configuration -> configuration -> Prop) σ f inner c d :
    agrees σ -> arrives first σ f inner c ->
    (forall σ E n f inner, c = (w, E, n) -> agrees σ -> stands_for E n f inner -> arrives second σ f inner d) ->
    (forall x y z, first x y -> second y z -> both x z) -> arrives both σ f inner d.
  Proof.
    intros Agrees (E & n & σ1 & f1 & inner1 & Is & Same & Stands & First) Next Join.
    destruct (Next _ _ _ _ _ Is (agrees_same _ _ Agrees Same) Stands)
      as (E' & n' & σ2 & f2 & inner2 & ? & Same' & ? & Second).
    exists E', n', σ2, f2, inner2. repeat split; eauto. intros a. now rewrite Same.
  Qed.

  Lemma follow_strides c d : strides g c d ->
    forall σ E n f inner, c = (w, E, n) -> agrees σ -> stands_for E n f inner -> arrives leads_to σ f inner d.
  Proof.
    induction 1 as [| ? ? ? Move _ IH | ? ? ? Needless _ IH]; intros σ E n f inner -> Agrees Stands.
    - exists E, n, σ, f, inner. repeat split; [assumption|]. now intros ? ? ?.
    - apply (arrives_then _ _ _ _ _ _ _ _ Agrees (follow_silent _ _ _ _ _ _ Agrees Stands Move) IH).
      intros x y z Step%plus_star%star_leads_to Rest ? ?. auto.
    - apply (arrives_then _ _ _ _ _ _ _ _ Agrees (follow_needless _ _ _ _ _ _ Agrees Stands Needless) IH).
      intros x y z First Rest ? ?. auto.
  Qed.

  Lemma follow_progress σ E n f inner c :
    agrees σ -> stands_for E n f inner -> progresses g (w, E, n) c ->
    arrives (fun x z => exists y, plus Instance x y /\ leads_to y z) σ f inner c.
  Proof.
    intros Agrees Stands (d & d' & Before & Move & After).
    eapply (arrives_then (plus Instance)); [exact Agrees | | exact (follow_strides _ _ After) | eauto].
    eapply (arrives_then _ (plus Instance));
      [exact Agrees | exact (follow_strides _ _ Before _ _ _ _ _ eq_refl Agrees Stands) | | now intros ? ? ? H ?%H].
    intros ? ? ? ? ? -> ? ?. eapply follow_silent; eassumption.
  Qed.

  Lemma follow_end σ E n f inner result :
    agrees σ -> stands_for E n f inner -> comes_to g (w, E, n) result ->
    exists σ', same_store σ σ' /\
      let goes next := forall waiting s, plus Instance (Running σ f (inner ++ waiting) s) (next waiting s) in
      match result with
      | Some values =>
          exists outcome, length outcome = outcome_length L /\ values = select (its_shown L) outcome /\
            goes (deliver σ' outcome)
      | None => goes (fun _ => trapped outside σ')
      end.
  Proof.
    intros Agrees Stands (d & Before & last & Star%star_strides & Terminal & <-).
    destruct (follow_strides _ _ (strides_trans _ _ _ _ Before Star) _ _ _ _ _ eq_refl Agrees Stands)
      as (E' & n' & σ' & f' & inner' & -> & Same & Stands' & Leads).
    exists σ'. split; [exact Same|]. pose proof (agrees_sees _ (agrees_same _ _ Agrees Same)) as Sees.
    generalize (terminal_ends outside _ _ _ _ _ _ _ Stands' Terminal). cbn [Idrs.result machine].
    destruct (results g _); [intros (outcome & ? & ? & Ends); exists outcome; repeat split; auto | intros Ends];
      intros waiting s; now apply Leads, plus_one, Ends.
  Qed.

  Lemma follow_ready σ E n f inner c :
    agrees σ -> stands_for E n f inner -> strides g (w, E, n) c -> ready (machine g) c ->
    exists E' n' σ' f' inner', c = (w, E', n') /\ same_store σ σ' /\ requesting v L w E' n' f' inner' /\
      forall waiting s,
        plus Instance (Running σ f (inner ++ waiting) s) (run_frame outside m (allocated v) σ' f' (inner' ++ waiting)
          s).
  Proof.
    intros Agrees Stands Before Ready.
    destruct (follow_strides _ _ Before _ _ _ _ _ eq_refl Agrees Stands)
      as (E' & n' & σ' & f' & inner' & -> & ? & ? & Leads).
    exists E', n', σ', f', inner'. repeat split; [assumption | now apply (ready_requesting outside)|].
    intros. apply Leads, plus_one. constructor.
  Qed.
End Striding.
