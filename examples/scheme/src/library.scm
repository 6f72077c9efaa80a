;; The part of the language that is written in the language. It stays in flash: a definition is
;; read when its name is first used, so each must begin in the first column.
;;
;; Code in this file does not see what a program defines. Macros put keywords and procedures
;; themselves into their expansions, not their names, so a program cannot capture those either.

;;; Derived forms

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

;;; Lists. The macros above rely on those up to `map`, which therefore use no macro.

(define (list . items) items)

(define (%spread items)
  (if (null? (cdr items)) (car items) (cons (car items) (%spread (cdr items)))))

(define (cons* . items) (%spread items))
(define (apply f . items) (%apply f (list-copy (%spread items))))

(define (%reverse-onto items tail)
  (if (null? items) tail (%reverse-onto (cdr items) (cons (car items) tail))))

(define (reverse items) (%reverse-onto items '()))

(define (append . lists)
  (if (null? lists) '()
      (if (null? (cdr lists)) (car lists)
          (%reverse-onto (reverse (car lists)) (apply append (cdr lists))))))

(define (%map-onto f items done)
  (if (null? items) (reverse done) (%map-onto f (cdr items) (cons (f (car items)) done))))

(define (map f items . more)
  (if (null? more)
      (%map-onto f items '())
      (%map-onto (lambda (row) (apply f row)) (%rows (cons items more) '()) '())))

(define (%rows lists done)
  (if (memq '() lists) (reverse done) (%rows (map cdr lists) (cons (map car lists) done))))

(define (for-each f items . more)
  (cond ((pair? more) (for-each (lambda (row) (apply f row)) (%rows (cons items more) '())))
        ((not (null? items)) (f (car items)) (for-each f (cdr items)))))

(define (caar x) (car (car x)))
(define (cadr x) (car (cdr x)))
(define (cdar x) (cdr (car x)))
(define (cddr x) (cdr (cdr x)))
(define (caaar x) (car (caar x)))
(define (caadr x) (car (cadr x)))
(define (cadar x) (car (cdar x)))
(define (caddr x) (car (cddr x)))
(define (cdaar x) (cdr (caar x)))
(define (cdadr x) (cdr (cadr x)))
(define (cddar x) (cdr (cdar x)))
(define (cdddr x) (cdr (cddr x)))
(define (cadddr x) (car (cdddr x)))
(define (cddddr x) (cdr (cdddr x)))

(define (list-tail items k) (if (= k 0) items (list-tail (cdr items) (- k 1))))
(define (list-ref items k) (car (list-tail items k)))
(define (list-copy items) (reverse (reverse items)))
(define (make-list k . fill) (vector->list (apply make-vector k fill)))

(define (%find same? x items key)
  (cond ((null? items) #f)
        ((same? x (key (car items))) items)
        (else (%find same? x (cdr items) key))))

(define (memq x items) (%find eq? x items (lambda (item) item)))
(define (member x items) (%find equal? x items (lambda (item) item)))
(define (assq x items) (cond ((%find eq? x items car) => car) (else #f)))
(define (assoc x items) (cond ((%find equal? x items car) => car) (else #f)))
(define memv memq)
(define assv assq)

;;; Equivalence

(define eqv? eq?)

(define (equal? a b)
  (cond ((eq? a b) #t)
        ((and (pair? a) (pair? b)) (and (equal? (car a) (car b)) (equal? (cdr a) (cdr b))))
        ((and (vector? a) (vector? b)) (equal? (vector->list a) (vector->list b)))
        (else (and (string? a) (string? b) (string=? a b)))))

(define (boolean? x) (or (eq? x #t) (eq? x #f)))

;;; Numbers

(define integer? number?)
(define (zero? n) (= n 0))
(define (positive? n) (> n 0))
(define (negative? n) (< n 0))
(define (even? n) (= (remainder n 2) 0))
(define (odd? n) (not (even? n)))
(define (abs n) (if (< n 0) (- n) n))
(define (square n) (* n n))
(define (min n . rest) (for-each (lambda (m) (if (< m n) (set! n m))) rest) n)
(define (max n . rest) (for-each (lambda (m) (if (> m n) (set! n m))) rest) n)

(define (modulo n d)
  (let ((r (remainder n d)))
    (if (or (= r 0) (eq? (< r 0) (< d 0))) r (+ r d))))

(define (expt n k)
  (cond ((< k 0) (error "expt: a negative power:" k))
        ((= k 0) 1)
        ((even? k) (square (expt n (quotient k 2))))
        (else (* n (expt n (- k 1))))))

;;; Vectors

(define (vector . items) (list->vector items))

(define (vector->list v)
  (do ((i (- (vector-length v) 1) (- i 1)) (items '() (cons (vector-ref v i) items)))
      ((< i 0) items)))

(define (vector-copy v)
  (let ((copy (make-vector (vector-length v))))
    (vector-copy! copy 0 v)
    copy))

(define (vector-map f . vectors) (list->vector (apply map f (map vector->list vectors))))
(define (vector-for-each f . vectors) (apply for-each f (map vector->list vectors)))

;;; Output. Walking a structure here keeps its depth off the native stack.

(define (display x) (%print x #f))
(define (write x) (%print x #t))
(define (newline) (%print-atom "\n" #f))

(define (%print x quoted?)
  (define (text s) (%print-atom s #f))
  (define (items x)
    (%print (car x) quoted?)
    (if (pair? (cdr x))
        (begin (text " ") (items (cdr x)))
        (begin (if (not (null? (cdr x))) (begin (text " . ") (%print (cdr x) quoted?)))
               (text ")"))))
  (if (pair? x)
      (begin (text "(") (items x))
      (if (vector? x)
          (begin (text "#") (%print (vector->list x) quoted?))
          (%print-atom x quoted?))))
