;;; Derived forms.

(define-macro (let head . rest)
  (if (symbol? head)
      (cons (list (list lambda '()
                        (list define head (cons* lambda (map car (car rest)) (cdr rest)))
                        head))
            (map %initial (car rest)))
      (cons (cons* lambda (map car head) rest) (map %initial head))))

(define (%initial binding)
  (apply (lambda (name value) value) binding))

(define-macro (let* bindings . body)
  (if (null? bindings)
      (cons* let '() body)
      (list let (list (car bindings)) (cons* let* (cdr bindings) body))))

(define-macro (letrec bindings . body)
  (cons* let '()
         (append (map (lambda (b) (list define (car b) (%initial b))) bindings)
                 (list (cons* let '() body)))))

(define letrec* letrec)

(define-macro (and . tests)
  (if (null? tests) #t
      (if (null? (cdr tests)) (car tests)
          (list if (car tests) (cons and (cdr tests)) #f))))

(define-macro (or . tests)
  (if (null? tests) #f
      (if (null? (cdr tests)) (car tests)
          (%with (car tests) (lambda (it) (list if it it (cons or (cdr tests))))))))

(define (%with value make-body)
  (define it (%fresh-symbol))
  (list (list lambda (list it) (make-body it)) value))

(define-macro (when test first . rest)
  (list if test (cons* begin first rest)))

(define-macro (unless test first . rest)
  (cons* when (list not test) first rest))

(define-macro (cond clause . clauses)
  (define test (car clause))
  (define otherwise (if (null? clauses) (%unspecified) (cons cond clauses)))
  (if (eq? test 'else)
      (if (null? clauses) (cons begin (cdr clause)) (error "else must come last"))
      (if (null? (cdr clause))
          (list or test otherwise)
          (if (eq? (cadr clause) '=>)
              (%with test (lambda (it) (list if it (list (caddr clause) it) otherwise)))
              (list if test (cons begin (cdr clause)) otherwise)))))

(define-macro (case key . clauses)
  (%with key
    (lambda (it)
      (define (rewrite clause)
        (cons (if (eq? (car clause) 'else) 'else (list memv it (list quote (car clause))))
              (if (eq? (cadr clause) '=>) (list (list (caddr clause) it)) (cdr clause))))
      (cons cond (map rewrite clauses)))))

(define-macro (do variables exit . body)
  (define loop (%fresh-symbol))
  (define (step v) (if (null? (cddr v)) (car v) (caddr v)))
  (list let loop (map (lambda (v) (list (car v) (cadr v))) variables)
        (list if (car exit)
              (cons* begin (%unspecified) (cdr exit))
              (cons begin (append body (list (cons loop (map step variables))))))))

(define (%unspecified) (if #f #f))

;; Every name of the language is always in scope.
(define-macro (import . libraries) (%unspecified))

(define-macro (quasiquote template) (%quasi template 0))

;; `depth` counts the quasiquotes inside the one that is being expanded.
(define (%quasi x depth)
  (define (is? x tag) (and (pair? x) (eq? (car x) tag) (pair? (cdr x)) (null? (cddr x))))
  (define (keep-tag depth) (list cons (list quote (car x)) (%quasi (cdr x) depth)))
  (cond ((vector? x) (list list->vector (%quasi (vector->list x) depth)))
        ((not (pair? x)) (list quote x))
        ((is? x 'quasiquote) (keep-tag (+ depth 1)))
        ((is? x 'unquote) (if (= depth 0) (cadr x) (keep-tag (- depth 1))))
        ((is? x 'unquote-splicing) (if (= depth 0) (error "not in a list") (keep-tag (- depth 1))))
        ((and (= depth 0) (is? (car x) 'unquote-splicing))
         (list append (cadar x) (%quasi (cdr x) depth)))
        (else (list cons (%quasi (car x) depth) (%quasi (cdr x) depth)))))

(define-macro (let*-values bindings . body)
  (if (null? bindings)
      (cons* let '() body)
      (list call-with-values (list lambda '() (%initial (car bindings)))
            (list lambda (caar bindings) (cons* let*-values (cdr bindings) body)))))

;; The expressions are wrapped up first, so that none of them sees the new names.
(define-macro (let-values bindings . body)
  (define thunks (map (lambda (b) (%fresh-symbol)) bindings))
  (list let (map (lambda (thunk b) (list thunk (list lambda '() (%initial b)))) thunks bindings)
        (cons* let*-values (map (lambda (thunk b) (list (car b) (list thunk))) thunks bindings)
               body)))

(define-macro (define-record-type name constructor predicate . fields)
  (define type (%fresh-symbol))
  (define names (map car fields))
  (define (index field) (- (length names) (length (memq (car field) names))))
  (define (initial name) (and (memq name (cdr constructor)) name))
  (define (accessors field)
    (cons (list define (list (cadr field) 'record) (list %record-ref type 'record (index field)))
          (map (lambda (setter)
                 (list define (list setter 'record 'value)
                       (list %record-set! type 'record (index field) 'value)))
               (cddr field))))
  (for-each (lambda (name) (or (memq name names) (error "not a field"))) (cdr constructor))
  (cons* begin
         (list define type (list %fresh-symbol (symbol->string name)))
         (list define name type)
         (list define constructor (cons* %record type (map initial names)))
         (list define (list predicate 'value) (list %record? type 'value))
         (apply append (map accessors fields))))
